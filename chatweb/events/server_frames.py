"""Frames from the server. Events change the transcript and carry the cursor that follows them."""

from .blocks import Block, Wire
from .messages import Failure, Message, State, Thumb, TurnStatus


class BaseEvent(Wire, kw_only=True):
    cursor: str = ""


class TurnStart(BaseEvent, tag="turn.start"):
    turn: str


class TurnEnd(BaseEvent, tag="turn.end"):
    turn: str
    status: TurnStatus
    failure: Failure | None = None


class MessageAdd(BaseEvent, tag="message.add"):
    """A visitor's message, whole."""

    message: Message


class MessageStart(BaseEvent, tag="message.start"):
    message: Message


class MessageBlock(BaseEvent, tag="message.block"):
    """Adds the block at `index`, or replaces the one that is there."""

    message_id: str
    index: int
    block: Block


class MessageDelta(BaseEvent, tag="message.delta"):
    """Appends to the text block at `index`."""

    message_id: str
    index: int
    text: str


class MessageReasoning(BaseEvent, tag="message.reasoning"):
    """Appends to the reasoning block at `index`."""

    message_id: str
    index: int
    text: str


class MessageRewrite(BaseEvent, tag="message.rewrite"):
    """Keeps the first `keep` UTF-16 units of the text block at `index`, then appends."""

    message_id: str
    index: int
    keep: int
    text: str


class MessageEnd(BaseEvent, tag="message.end"):
    message_id: str
    status: TurnStatus


class MessageThumb(BaseEvent, tag="message.thumb"):
    message_id: str
    thumb: Thumb


class StateChange(BaseEvent, tag="state"):
    state: State


Event = (
    TurnStart
    | TurnEnd
    | MessageAdd
    | MessageStart
    | MessageBlock
    | MessageDelta
    | MessageReasoning
    | MessageRewrite
    | MessageEnd
    | MessageThumb
    | StateChange
)


class Snapshot(Wire, tag="snapshot"):
    """Replaces all that the widget holds. With `more`, there are earlier pages to ask for."""

    cursor: str
    messages: list[Message]
    state: State
    more: bool = False
    conversation: str = ""


class Earlier(Wire, tag="earlier"):
    """Goes before the messages held: a page asked for, or the rest of an unpaged snapshot."""

    messages: list[Message]
    # As in the request. Over HTTP the page is the request's answer, and so has its `id` too.
    before: str = ""
    id: str = ""
    more: bool = False


class Heartbeat(Wire, tag="heartbeat"):
    """Ends the answer to `hello`, answers `ping`, and keeps a quiet connection open."""

    cursor: str


class Ack(Wire, tag="ack"):
    id: str


class Error(Wire, tag="error"):
    code: str
    message: str
    id: str | None = None
    limit: int = 0
    retry_after: int = 0
    # Of a form, the one whose value is refused.
    field: str = ""


ServerFrame = Event | Snapshot | Earlier | Heartbeat | Ack | Error
