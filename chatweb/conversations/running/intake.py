"""Checks a visitor's request, and stores it before anyone is told."""

from django.utils import timezone

from chatweb import database
from chatweb.clients.models.meter import Quota
from chatweb.conversations.rules import limits, markup, offers
from chatweb.conversations.rules.records import Pending
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.storage import uploads
from chatweb.events import client_frames as frames
from chatweb.events import inputs
from chatweb.events.blocks import Block, Confirmation, Text
from chatweb.events.messages import Control, Message
from chatweb.events.server_frames import MessageAdd, MessageThumb

from .journal import Journal

RECENT_IDS = 100


def is_repeat(journal: Journal, frame_id: str) -> bool:
    return frame_id in journal.ledger.recent_ids or frame_id in journal.room.transcript.positions


def remember(journal: Journal, frame_id: str) -> None:
    journal.ledger.recent_ids = [*journal.ledger.recent_ids[1 - RECENT_IDS :], frame_id]


def forget(journal: Journal, frame_id: str) -> None:
    """After a refusal the same frame may come again."""
    journal.ledger.recent_ids = [other for other in journal.ledger.recent_ids if other != frame_id]


async def accept(journal: Journal, request: frames.Request, address: str) -> inputs.Signal | None:
    """Queues a turn, or returns a signal for the vendor."""
    quotas = limits.message_quotas(journal.session, address)
    match request:
        case frames.Send():
            await _queue(journal, await _utterance(journal, request), quotas)
        case frames.Action():
            offer, block = offers.find(journal, request.button)
            if offer.link:
                return inputs.LinkOpened(offer.payload)
            if journal.state.composer == "ended":
                raise Refused("blocked")
            press = inputs.Press(offer.label, offer.payload)
            message = _visitor_message(request.id, [Text(offer.label, "plain")])
            pending = Pending(request.id, press, message, once=isinstance(block, Confirmation))
            await _queue(journal, pending, quotas, request.button)
        case frames.Retry():
            failed = journal.ledger.failed
            if failed is None or journal.ledger.pending:
                raise Refused("nothing_to_retry")
            await _queue(journal, Pending(failed.turn, failed.input, once=failed.once), quotas)
        case frames.LeaveAgent():
            _require(journal, "leave")
            if journal.state.handover != "none":
                await _queue(journal, Pending(request.id, inputs.Leave()), [])
        case frames.EndChat():
            _require(journal, "end")
            if journal.state.composer != "ended":
                await _queue(journal, Pending(request.id, inputs.End()), [])
        case frames.Feedback():
            return _thumb(journal, request)
        case frames.Rate():
            _require(journal, "rating")
            if not journal.state.rated:
                journal.set_state(rated=True)
                journal.count(good_ratings=request.positive, bad_ratings=not request.positive)
                return inputs.Rated(request.positive, markup.text(request.comment))
    return None


async def _queue(journal: Journal, pending: Pending, quotas: list[Quota], button: str = "") -> None:
    ledger = journal.ledger
    limits.check_room(journal, adds_message=bool(pending.message))
    # If its turn is next, this write also serves as the one before the vendor call.
    pending.started = not ledger.pending
    ledger.pending.append(pending)
    try:
        await journal.save(quotas=quotas)
    except Refused:
        ledger.pending = [other for other in ledger.pending if other is not pending]
        raise
    if pending.message:
        journal.count(messages=1, conversations=not ledger.counted)
        ledger.counted = True
        offers.spend(journal, button)
        journal.emit(MessageAdd(pending.message))


async def _utterance(journal: Journal, send: frames.Send) -> Pending:
    if journal.state.composer != "open":
        raise Refused("blocked")
    text = markup.text(send.text)
    if not text.strip() and not send.attachments:
        raise Refused("empty")
    limits.check_length(journal, text)
    switches = journal.session.client.switches
    if (send.think and "think" not in switches) or (send.research and "research" not in switches):
        raise Refused("unsupported")
    blocks: list[Block] = []
    if send.attachments:
        blocks += await database.read(uploads.describe, journal.session, send.attachments)
    if text.strip():
        blocks.append(Text(text, "plain"))
    utterance = inputs.Utterance(text, tuple(send.attachments), send.think, send.research)
    return Pending(send.id, utterance, _visitor_message(send.id, blocks))


def _visitor_message(frame_id: str, blocks: list[Block]) -> Message:
    return Message(frame_id, "user", blocks, timezone.now(), turn=frame_id)


def _thumb(journal: Journal, request: frames.Feedback) -> inputs.Thumbed | None:
    message = journal.room.transcript.find(request.message_id)
    if message is None or message.thumb is None:
        raise Refused("unsupported")
    previous = message.thumb
    if previous == request.thumb:
        return None
    journal.count(
        good_ratings=(request.thumb == "up") - (previous == "up"),
        bad_ratings=(request.thumb == "down") - (previous == "down"),
    )
    journal.emit(MessageThumb(message.id, request.thumb))
    return inputs.Thumbed(journal.room.backstage[message.id].reference, request.thumb, previous)


def _require(journal: Journal, control: Control) -> None:
    if control not in journal.state.controls:
        raise Refused("unsupported")
