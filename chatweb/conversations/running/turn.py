"""One input and its reply. However it goes, the turn ends exactly once."""

import asyncio
import contextlib
import time

from chatweb import metrics
from chatweb.conversations.rules import endings, fallback
from chatweb.conversations.rules.ledger import Ledger
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.rules.tail import Tail
from chatweb.events.inputs import Utterance
from chatweb.events.messages import TurnStatus
from chatweb.events.server_frames import TurnStart
from chatweb.vendors import pacing
from chatweb.vendors.base import Outputs
from chatweb.vendors.errors import VendorError

from .journal import Journal
from .page_calls import PageCalls
from .responder import Responder
from .rounds import Rounds
from .services import Services
from .tracer import Tracer

MAX_TURN_SECONDS = 900


class Turn:
    """Of the first input that waits in the ledger."""

    def __init__(
        self, journal: Journal, ledger: Ledger, tail: Tail, responder: Responder, services: Services
    ) -> None:
        self.pending = ledger.pending[0]
        self._journal = journal
        self._ledger = ledger
        self._tail = tail
        self._health = services.health
        self._responder = responder
        self._writer = responder.writer(self.pending)
        self._rounds = Rounds(journal, tail, self.pending)
        self._tracer = Tracer(responder, self.pending.turn) if responder.session.trial else None
        self.page_calls = PageCalls(journal)
        self._halted: TurnStatus | None = None
        self._deadline: asyncio.Timeout | None = None
        self._patience = responder.adapter.timeout
        self._extend_at = 0.0
        # Known once it has ended.
        self.wants_person = False
        self.task = services.tasks.start(self._run())

    def halt(self, status: TurnStatus) -> None:
        """Ends the vendor call. The text so far stays."""
        self._halted = self._halted or status
        if self._deadline and not self._deadline.expired():
            self._deadline.reschedule(0)

    async def _run(self) -> None:
        journal, responder, pending = self._journal, self._responder, self.pending
        unstored = self._ledger.start(pending)
        if self._tail.state.turn != pending.turn:
            journal.emit(TurnStart(pending.turn))
        journal.show_failures()
        journal.offer_person(False)
        # A greeting that came between has asked for consent, whose buttons must stay.
        too_early = isinstance(pending.input, Utterance) and self._tail.state.composer == "consent"
        if (pending.message or pending.supersedes) and not too_early:
            # A question that arrived while this message waited is answered by it too.
            journal.close_questions()
        status: TurnStatus = "ok"
        error, reached_vendor = None, False
        try:
            if too_early:
                raise Refused("blocked", "The vendor asked for consent first.")
            if unstored:
                await journal.save()
            await self._rounds.load()
            context = responder.adapter.context
            context.rounds, context.store = self._rounds.made, self._rounds.store
            context.ask_page = self.page_calls.ask
            if pending.from_visitor:
                await responder.load_context()
            async with responder.remembering():
                reached_vendor = True
                with responder.guard():
                    await self._call_vendor()
        except Refused as refusal:
            status, error = "error", VendorError("unavailable", refusal.message, harmless=True)
        except VendorError as raised:
            status, error = "interrupted" if raised.code == "interrupted" else "error", raised
        if self._halted:
            status, error = self._halted, None
        shown = self._rounds.cut_off_before + self._writer.open_steps
        for step in endings.cut_off(self._rounds.made, shown):
            with contextlib.suppress(VendorError):
                self._writer.write(step)
        self._writer.end_message(status)
        if self._tracer:
            happened = self._tail.messages, self._rounds.made, self._writer, error
            self._ledger.note_trace(self._tracer.finish(*happened))
        if error:
            await responder.report(error)
        for trouble in self._writer.troubles:
            await responder.note(trouble)
        metrics.turns.labels(responder.gateway.vendor, status).inc()
        if reached_vendor and await self._falls_back(error):
            return
        end = endings.conclude(self._ledger, pending, status, error, bool(self._rounds.made))
        if pending.from_visitor:
            responder.counting.turn_ended(replied=status == "ok" or self._writer.said)
        # Stored first, so that a reply whose end a visitor has seen survives a crash whole.
        await journal.try_save(amended=self._rounds.amended())
        journal.emit(end)
        journal.show_failures()
        if responder.session.client.hands_off and not self._halted:
            self.wants_person = self._writer.wants_person
            journal.offer_person(bool(error or self.wants_person or self._writer.unanswered))

    async def _falls_back(self, error: VendorError | None) -> bool:
        """If so, the input stays where it is, and the visitor sees one turn that goes on."""
        responder, pending = self._responder, self.pending
        client, gateway = responder.session.client, responder.gateway
        if (second := client.fallback) is None or self._halted:
            return False
        if gateway.pk != client.gateway_id:
            responder.counting.add(fallbacks=pending.from_visitor and not error)
            if error and not pending.fell_back:
                self._health.try_again(client.gateway)
        elif not error:
            await self._health.worked(gateway)
        elif fallback.is_gateways_fault(error):
            if fallback.speaks_of_health(error):
                await self._health.failed(gateway, error)
            unseen = not (self._writer.said or self._halted)
            if unseen and fallback.can_pass_on(
                pending, self._tail.state, second, bool(self._rounds.made)
            ):
                self._ledger.pass_on(pending)
                await self._journal.try_save(amended=self._rounds.amended())
                return True
        return False

    async def _call_vendor(self) -> None:
        if self._halted:
            return
        pacing.next_read.set(self._writer.next_read)
        pacing.heard.set(self._note_life)
        patience, started = self._patience, time.monotonic()
        self._extend_at = started + patience / 20
        first_output_at = 0.0
        try:
            async with (
                asyncio.timeout(MAX_TURN_SECONDS),
                asyncio.timeout(patience) as self._deadline,
                self._responder.throttled(),
                contextlib.aclosing(self._reply()) as outputs,
            ):
                async for output in outputs:
                    self._writer.write(output)
                    self._note_life()
                    if not first_output_at and self._writer.wrote:
                        first_output_at = time.monotonic()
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
            if first_output_at and self.pending.from_visitor:
                self._count_reply(first_output_at - started)

    def _count_reply(self, waited: float) -> None:
        self._responder.counting.add(replies=1, reply_milliseconds=round(waited * 1000))
        metrics.first_token.labels(self._responder.gateway.vendor).observe(waited)

    def _reply(self) -> Outputs:
        outputs = self._responder.reply(self.pending)
        return self._tracer.watch(outputs) if self._tracer else outputs

    def _note_life(self) -> None:
        # Not for every token: moving a timer costs more than the token does.
        if (now := time.monotonic()) > self._extend_at:
            self._extend_at = now + self._patience / 20
            if self._deadline and not (self._halted or self._deadline.expired()):
                self._deadline.reschedule(asyncio.get_running_loop().time() + self._patience)
