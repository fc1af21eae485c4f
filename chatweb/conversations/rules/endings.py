"""How a turn ends, and what the visitor is told of it."""

from collections.abc import Iterable
from typing import get_args

from msgspec.structs import replace

from chatweb.events.blocks import Text, ToolCall
from chatweb.events.messages import Failure, FailureCode, Message, Rejection, TurnStatus
from chatweb.events.rounds import Round
from chatweb.events.server_frames import (
    Event,
    MessageAdd,
    MessageBlock,
    MessageDelta,
    MessageEnd,
    MessageStart,
    TurnEnd,
)
from chatweb.events.transcript import Transcript
from chatweb.vendors.errors import VendorError

from .ledger import Ledger
from .records import Pending

# With these the message may be at fault, even if the adapter cannot tell.
BAD_REQUEST = (400, 413, 415, 422)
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


def conclude(
    ledger: Ledger,
    pending: Pending,
    status: TurnStatus,
    error: VendorError | None,
    called_tools: bool = False,
) -> TurnEnd:
    failure, code = None, error.code if error else "interrupted"
    rejected = code in get_args(Rejection)
    if status not in ("ok", "stopped"):
        retry = not rejected and (not pending.once or bool(error and error.harmless))
        failure = Failure(code, VISITOR_WORDS[code], retry)
    # A turn whose tools may have had an effect stays, or the model would call them again.
    blamed = rejected or bool(error and error.status in BAD_REQUEST)
    ledger.finish(pending, failure, blamed and not called_tools)
    return TurnEnd(pending.turn, status, failure)


def cut_off(rounds: Iterable[Round], known: int = 0) -> list[ToolCall]:
    """The steps for calls that were made and got no answer, which may have had their effect."""
    calls = (call for round in rounds for call in round.calls if call.status == "started")
    return [ToolCall(call.name, "called") for call in calls][known:]


def showing(message: Message) -> list[Event]:
    """The events of a message that is already whole. A posted one has the shape of any reply."""
    if message.role == "user":
        return [MessageAdd(message)]
    events: list[Event] = [MessageStart(replace(message, blocks=[], status="streaming"))]
    for index, block in enumerate(message.blocks):
        if isinstance(block, Text):
            events.append(MessageBlock(message.id, index, replace(block, text="")))
            events.append(MessageDelta(message.id, index, block.text))
        else:
            events.append(MessageBlock(message.id, index, block))
    return [*events, MessageEnd(message.id, "ok")]


def recover(ledger: Ledger, transcript: Transcript) -> list[Event]:
    """The events that finish what an owner that died left open."""
    unshown = (message for message in ledger.accepted if not transcript.find(message.id))
    streaming = (message for message in transcript.messages if message.status == "streaming")
    events: list[Event] = [
        *(event for message in unshown for event in showing(message)),
        *(MessageEnd(message.id, "interrupted") for message in streaming),
    ]
    ledger.hold_post(None)
    ledger.end_step()
    if started := [pending for pending in ledger.pending if pending.started]:
        events += [conclude(ledger, pending, "interrupted", None) for pending in started]
    elif transcript.state.turn:
        # The turn's end was stored, and only its last event was not.
        failure = ledger.failure
        events.append(TurnEnd(transcript.state.turn, "error" if failure else "ok", failure))
    return events
