"""Checks a visitor's request, and stores it before anyone is told."""

from django.utils import timezone

from chatweb.events import client_frames as frames
from chatweb.events import inputs
from chatweb.events.blocks import Confirmation, Text
from chatweb.events.messages import Control, Message
from chatweb.events.server_frames import MessageAdd, MessageThumb
from chatweb.events.transcript import utf16_length

from . import markup, offers
from .journal import Journal
from .records import Pending
from .refusals import Refused

MAX_MESSAGE_CHARACTERS = 32_000
MAX_WAITING = 20
RECENT_IDS = 100


def is_repeat(journal: Journal, frame_id: str) -> bool:
    return frame_id in journal.ledger.recent_ids or frame_id in journal.room.transcript.positions


def remember(journal: Journal, frame_id: str) -> None:
    journal.ledger.recent_ids = [*journal.ledger.recent_ids[1 - RECENT_IDS :], frame_id]


def forget(journal: Journal, frame_id: str) -> None:
    """After a refusal the same frame may come again."""
    journal.ledger.recent_ids = [other for other in journal.ledger.recent_ids if other != frame_id]


async def accept(journal: Journal, request: frames.Request) -> inputs.Signal | None:
    """Queues a turn, or returns a signal for the vendor."""
    match request:
        case frames.Send():
            text = _checked_text(journal, request.text)
            message = _visitor_message(request.id, text)
            await _queue(journal, Pending(request.id, inputs.Utterance(text), message))
        case frames.Action():
            offer, block = offers.find(journal, request.button)
            if offer.link:
                return inputs.LinkOpened(offer.payload)
            if journal.state.composer == "ended":
                raise Refused("blocked")
            press = inputs.Press(offer.label, offer.payload)
            message = _visitor_message(request.id, offer.label)
            once = isinstance(block, Confirmation)
            await _queue(journal, Pending(request.id, press, message, once=once), request.button)
        case frames.Retry():
            failed = journal.ledger.failed
            if failed is None or journal.ledger.pending:
                raise Refused("nothing_to_retry")
            await _queue(journal, Pending(failed.turn, failed.input, once=failed.once))
        case frames.LeaveAgent():
            _require(journal, "leave")
            await _queue(journal, Pending(request.id, inputs.Leave()))
        case frames.EndChat():
            _require(journal, "end")
            await _queue(journal, Pending(request.id, inputs.End()))
        case frames.Feedback():
            return _thumb(journal, request)
        case frames.Rate():
            _require(journal, "rating")
            if not journal.state.rated:
                journal.set_state(rated=True)
                journal.count(good_ratings=request.positive, bad_ratings=not request.positive)
                return inputs.Rated(request.positive, markup.text(request.comment))
    return None


async def _queue(journal: Journal, pending: Pending, button: str = "") -> None:
    ledger = journal.ledger
    if len(ledger.pending) > MAX_WAITING:
        raise Refused("queue_full")
    # If its turn is next, this write also serves as the one before the vendor call.
    pending.started = not ledger.pending
    ledger.pending.append(pending)
    try:
        await journal.save(renew_session=True)
    except Refused:
        ledger.pending = [other for other in ledger.pending if other is not pending]
        raise
    if pending.message:
        journal.count(messages=1, conversations=not ledger.counted)
        ledger.counted = True
        offers.spend(journal, button)
        journal.emit(MessageAdd(pending.message))


def _checked_text(journal: Journal, text: str) -> str:
    if journal.state.composer != "open":
        raise Refused("blocked")
    text = markup.text(text)
    if not text.strip():
        raise Refused("empty")
    limit = min(journal.state.max_input_chars or MAX_MESSAGE_CHARACTERS, MAX_MESSAGE_CHARACTERS)
    if utf16_length(text) > limit:
        raise Refused("too_long", limit=limit)
    return text


def _visitor_message(frame_id: str, text: str) -> Message:
    return Message(frame_id, "user", [Text(text, "plain")], timezone.now(), turn=frame_id)


def _thumb(journal: Journal, request: frames.Feedback) -> inputs.Thumbed | None:
    message = journal.room.transcript.find(request.message_id)
    if message is None or message.thumb is None:
        raise Refused("unsupported")
    previous = message.thumb
    if previous == request.thumb:
        return None
    journal.emit(MessageThumb(message.id, request.thumb))
    return inputs.Thumbed(journal.room.backstage[message.id].reference, request.thumb, previous)


def _require(journal: Journal, control: Control) -> None:
    if control not in journal.state.controls:
        raise Refused("unsupported")
