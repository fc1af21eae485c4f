"""One input and its reply. However it goes, the turn ends exactly once."""

import asyncio
import contextlib
import time

from chatweb import metrics
from chatweb.clients.connection import only_vendor_errors
from chatweb.conversations.rules import offers
from chatweb.conversations.rules.records import Pending
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.inputs import Press, Utterance
from chatweb.events.messages import Failure, FailureCode, TurnStatus
from chatweb.events.server_frames import MessageAdd, MessageEnd, TurnEnd, TurnStart
from chatweb.vendors import pacing
from chatweb.vendors.base import AnyAdapter
from chatweb.vendors.errors import VendorError

from .journal import Journal
from .writer import ReplyWriter

MAX_TURN_SECONDS = 900

VISITOR_WORDS: dict[FailureCode, str] = {
    "unavailable": "The assistant cannot be reached right now.",
    "timeout": "The assistant took too long to answer.",
    "busy": "The assistant is busy. Try again in a moment.",
    "bad_reply": "The assistant's answer could not be read.",
    "too_long": "The answer was too long and was cut off.",
    "interrupted": "The answer was interrupted.",
    "refused": "The assistant refused this message.",
    "refused_image": "The assistant cannot take this image.",
    "refused_audio": "The assistant cannot take this audio.",
    "refused_document": "The assistant cannot take this document.",
    "overlong": "This message or its document is too long for the assistant.",
}


class Turn:
    def __init__(self, journal: Journal, adapter: AnyAdapter, pending: Pending) -> None:
        self.pending = pending
        self._journal = journal
        self._adapter = adapter
        self._writer = ReplyWriter(journal, pending.turn)
        self._halted: TurnStatus | None = None
        self._deadline: asyncio.Timeout | None = None
        self.task = journal.services.tasks.start(self._run())

    def halt(self, status: TurnStatus) -> None:
        """Ends the vendor call. The text so far stays."""
        self._halted = self._halted or status
        if self._deadline and not self._deadline.expired():
            self._deadline.reschedule(0)

    async def _run(self) -> None:
        journal, pending = self._journal, self.pending
        gateway = journal.session.client.gateway
        journal.emit(TurnStart(pending.turn))
        if pending.message:
            # A question that arrived while this message waited is answered by it too.
            offers.spend(journal)
        status: TurnStatus = "ok"
        error = None
        try:
            if not pending.started:
                pending.started = True
                await journal.save()
            with only_vendor_errors(gateway, self._adapter.context.visitor):
                await self._call_vendor()
        except Refused as refusal:
            status, error = "error", VendorError("unavailable", refusal.message, harmless=True)
        except VendorError as raised:
            status, error = "interrupted" if raised.code == "interrupted" else "error", raised
        if self._halted:
            status, error = self._halted, None
        self._writer.end_message(status)
        if error:
            await journal.report(error)
        metrics.turns.labels(gateway.vendor, status).inc()
        failure = _conclude(journal, pending, status, error)
        # Stored first, so that a reply whose end a visitor has seen survives a crash whole.
        await journal.try_save()
        journal.emit(TurnEnd(pending.turn, status, failure))

    async def _call_vendor(self) -> None:
        if self._halted:
            return
        pacing.next_read.set(self._writer.next_read)
        patience, started = self._adapter.timeout, time.monotonic()
        gateway = self._journal.session.client.gateway
        timed = isinstance(self.pending.input, Utterance | Press)
        try:
            async with (
                asyncio.timeout(MAX_TURN_SECONDS),
                asyncio.timeout(patience) as self._deadline,
                self._journal.services.throttle.call(gateway),
                contextlib.aclosing(self._adapter.reply(self.pending.input)) as outputs,
            ):
                extended = started
                async for output in outputs:
                    self._writer.write(output)
                    now = time.monotonic()
                    if timed and self._writer.wrote:
                        timed, waited = False, round((now - started) * 1000)
                        self._journal.count(replies=1, reply_milliseconds=waited)
                        metrics.first_token.labels(gateway.vendor).observe(now - started)
                    # Not for every token: moving a timer costs more than the token does.
                    if now - extended > patience / 20 and not self._halted:
                        extended = now
                        self._deadline.reschedule(asyncio.get_running_loop().time() + patience)
        except TimeoutError:
            silent = self._deadline is None or self._deadline.expired()
            detail = (
                f"Nothing came from the server for {patience:g} seconds (the gateway's time-out)."
                if silent
                else f"The reply took longer than {MAX_TURN_SECONDS} seconds."
            )
            raise VendorError("timeout", detail) from None
        finally:
            self._deadline = None


def recover(journal: Journal) -> None:
    """Finishes what an owner that died left open."""
    transcript = journal.room.transcript
    for pending in journal.ledger.pending:
        if pending.message and not transcript.find(pending.message.id):
            journal.emit(MessageAdd(pending.message))
    for message in transcript.messages:
        if message.status == "streaming":
            journal.emit(MessageEnd(message.id, "interrupted"))
    for pending in [pending for pending in journal.ledger.pending if pending.started]:
        failure = _conclude(journal, pending, "interrupted", None)
        journal.emit(TurnEnd(pending.turn, "interrupted", failure))
    if transcript.state.turn:
        # The turn's end was stored, and only its last event was not.
        failure = _failure("interrupted", retry=True) if journal.ledger.failed else None
        journal.emit(TurnEnd(transcript.state.turn, "error" if failure else "ok", failure))
    journal.set_state(typing=False)


def _conclude(
    journal: Journal, pending: Pending, status: TurnStatus, error: VendorError | None
) -> Failure | None:
    ledger = journal.ledger
    ledger.pending = [other for other in ledger.pending if other is not pending]
    ledger.failed = None
    if status in ("ok", "stopped"):
        return None
    retry = not pending.once or bool(error and error.harmless)
    if retry:
        ledger.failed = pending
    return _failure(error.code if error else "interrupted", retry)


def _failure(code: FailureCode, retry: bool) -> Failure:
    return Failure(code, VISITOR_WORDS[code], retry)
