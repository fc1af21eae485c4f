"""Checks a visitor's request, and stores it before anyone is told."""

from dataclasses import dataclass

from django.utils import timezone
from msgspec.structs import replace

from chatweb import database
from chatweb.clients.models import Session
from chatweb.clients.models.meter import Quota
from chatweb.conversations.rules import limits, markup, offers
from chatweb.conversations.rules.ledger import Ledger
from chatweb.conversations.rules.records import Pending
from chatweb.conversations.rules.refusals import Refused, refusing_on_storage_errors
from chatweb.conversations.rules.tail import Tail
from chatweb.conversations.storage import allowances, directory, uploads
from chatweb.events import client_frames as frames
from chatweb.events import inputs
from chatweb.events.blocks import Block, Confirmation, Text
from chatweb.events.messages import Control, Message
from chatweb.events.server_frames import MessageAdd, MessageThumb

from .journal import Journal
from .reports import Reports


@dataclass
class Intake:
    """For one request."""

    journal: Journal
    ledger: Ledger
    tail: Tail
    session: Session
    reports: Reports
    address: str

    async def accept(self, request: frames.Request) -> inputs.Signal | None:
        """Queues a turn, or returns a signal for the vendor."""
        state = self.tail.state
        match request:
            case frames.Send():
                await self._send(request)
            case frames.Action():
                return await self._press(request)
            case frames.Retry():
                await self._retry(request.turn)
            case frames.LeaveAgent():
                self._require("leave")
                if state.handover != "none":
                    await self._queue_unspoken(Pending(request.id, inputs.Leave()))
            case frames.EndChat():
                self._require("end")
                if state.composer != "ended":
                    await self._queue_unspoken(Pending(request.id, inputs.End()))
            case frames.Feedback():
                return await self._thumb(request)
            case frames.Rate():
                self._require("rating")
                if not state.rated:
                    await spend(limits.signal_allowance(self.session))
                    self.journal.set_state(rated=True)
                    self._count(good_ratings=request.positive, bad_ratings=not request.positive)
                    return inputs.Rated(request.positive, markup.text(request.comment))
        return None

    async def _send(self, send: frames.Send) -> None:
        client = self.session.client
        if self.tail.state.composer != "open":
            raise Refused("blocked")
        text = markup.text(send.text)
        if not text.strip() and not send.attachments:
            raise Refused("empty")
        limits.check_length(client, self.tail.state, text)
        wanted = {"think": send.think, "research": send.research}
        if any(on and name not in client.switches for name, on in wanted.items()):
            raise Refused("unsupported")
        blocks: list[Block] = []
        if send.attachments:
            blocks += await database.read(uploads.describe, self.session, send.attachments)
        if text.strip():
            blocks.append(Text(text, "plain"))
        utterance = inputs.Utterance(text, tuple(send.attachments), send.think, send.research)
        pending = Pending(send.id, utterance, _visitor_message(send.id, blocks))
        await self._queue(pending, self._message_quotas)

    async def _press(self, action: frames.Action) -> inputs.LinkOpened | None:
        entry = offers.holder(self.tail, action.button)
        if entry is None and (recalled := await self.journal.recall(action.button)):
            _, entry = recalled
        offer, block = offers.find(entry, self.ledger.side.binding, action.button)
        if offer.link:
            # The link has opened in any case, so the visitor is told nothing.
            allowed = await may_spend(limits.prompt_allowance(self.session, self.address))
            return inputs.LinkOpened(offer.payload) if allowed else None
        if self.tail.state.composer == "ended":
            raise Refused("blocked")
        press = inputs.Press(offer.label, offer.payload)
        message = _visitor_message(action.id, [Text(offer.label, "plain")])
        pending = Pending(action.id, press, message, once=isinstance(block, Confirmation))
        await self._queue(pending, self._message_quotas, action.button)
        return None

    async def _retry(self, turn: str) -> None:
        again, state = self.ledger.to_retry(turn), self.tail.state
        if again is None:
            raise Refused("nothing_to_retry")
        if isinstance(again.input, inputs.Utterance):
            if state.composer != "open":
                raise Refused("blocked")
            limits.check_length(self.session.client, state, again.input.text)
        await self._queue(again, self._message_quotas)

    async def _queue_unspoken(self, pending: Pending) -> None:
        """Leaving must work when the messages are used up."""
        await spend(limits.signal_allowance(self.session))
        await self._queue(pending, [])

    async def _queue(self, pending: Pending, quotas: list[Quota], button: str = "") -> None:
        session, conversation = self.session, self.journal.conversation
        load = limits.Load(self.tail.length, len(self.ledger.pending))
        limits.check_room(session.client, pending.from_visitor, load)

        def with_the_message() -> None:
            if quotas and session.client.allow_conversations:
                others = directory.load_besides(session, conversation)
                limits.check_room(session.client, pending.from_visitor, load, others)
            if isinstance(pending.input, inputs.Utterance) and pending.input.attachments:
                uploads.mark_sent(pending.input.attachments, conversation)

        self.ledger.enqueue(pending)
        try:
            await self.journal.save(quotas=quotas, also=with_the_message)
        except Refused:
            self.ledger.withdraw(pending)
            raise
        if pending.message:
            self._count(messages=1, conversations=self.ledger.count_once())
            self.journal.close_questions(button)
            self.journal.emit(MessageAdd(pending.message))

    async def _thumb(self, request: frames.Feedback) -> inputs.Thumbed | None:
        position = self.tail.positions.get(request.message_id)
        if position is not None:
            entry = self.tail.entry(position)
        elif recalled := await self.journal.recall(request.message_id):
            position, entry = recalled
        else:
            raise Refused("unsupported")
        previous = entry.message.thumb
        if previous is None or entry.backstage is None or entry.message.id != request.message_id:
            raise Refused("unsupported")
        if previous == request.thumb:
            return None
        await spend(limits.signal_allowance(self.session))
        # Stored before it is shown, since a page from before the tail is read from storage.
        changed = replace(entry, message=replace(entry.message, thumb=request.thumb))
        await self.journal.save(sync=False, amended={position: changed})
        self.journal.emit(MessageThumb(request.message_id, request.thumb))
        self._count(
            good_ratings=(request.thumb == "up") - (previous == "up"),
            bad_ratings=(request.thumb == "down") - (previous == "down"),
        )
        return inputs.Thumbed(entry.backstage.reference, request.thumb, previous)

    @property
    def _message_quotas(self) -> list[Quota]:
        return limits.message_quotas(self.session, self.address)

    def _require(self, control: Control) -> None:
        if control not in self.tail.state.controls:
            raise Refused("unsupported")

    def _count(self, **amounts: int) -> None:
        self.reports.count(self.session.client, **amounts)


async def spend(allowance: limits.Allowance) -> None:
    with refusing_on_storage_errors():
        await database.write_lightly(allowances.spend, allowance)


async def may_spend(allowance: limits.Allowance) -> bool:
    try:
        await spend(allowance)
    except Refused:
        return False
    return True


def _visitor_message(frame_id: str, blocks: list[Block]) -> Message:
    return Message(frame_id, "user", blocks, timezone.now(), turn=frame_id)
