"""Frames from the widget."""

from typing import Annotated, Any

from msgspec import Meta

from .blocks import Wire
from .messages import Thumb

MAX_MESSAGE_CHARACTERS = 32_000
MAX_COMMENT_CHARACTERS = 2000

FrameId = Annotated[str, Meta(min_length=1, max_length=128)]
Comment = Annotated[str, Meta(max_length=MAX_COMMENT_CHARACTERS)]


class Page(Wire):
    """Where the visitor is, by their browser's word."""

    url: str = ""
    title: str = ""


class Hello(Wire, tag="hello"):
    """`language` and `timezone` are the browser's: hints for the vendor, never identity."""

    key: str
    cursor: Any = None
    language: str = ""
    timezone: str = ""
    # Given to the talk page, whose origin may be hidden, as proof of where it runs.
    ticket: str = ""
    # The snapshot then holds only the newest messages.
    paged: bool = False
    # An id, or "new". Without it, or with an unknown one, the newest.
    conversation: str | None = None
    page: Page | None = None


class Ping(Wire, tag="ping"):
    pass


class FetchEarlier(Wire, tag="earlier"):
    """Asks for the page before the message whose id is `before`."""

    id: FrameId
    before: FrameId


class Send(Wire, tag="send"):
    """`attachments` are ids from the upload route."""

    id: FrameId
    text: str
    attachments: list[FrameId] = []
    think: bool = False
    research: bool = False
    page: Page | None = None


class Action(Wire, tag="action"):
    """Presses the button whose id is `button`."""

    id: FrameId
    button: FrameId


class Retry(Wire, tag="retry"):
    """Runs a failed turn again: the one named, or else the newest."""

    id: FrameId
    turn: str = ""


class Again(Wire, tag="again"):
    """Asks the visitor's last message again. The turn has that message's id."""

    id: FrameId


class Stop(Wire, tag="stop"):
    """With `turn`, stops only that turn, so that a late frame cannot stop the next one."""

    id: FrameId | None = None
    turn: str = ""


class Clear(Wire, tag="clear"):
    id: FrameId | None = None


class Restart(Wire, tag="restart"):
    """Like `clear`, but the vendor keeps its record of the conversation, and so its rating."""

    id: FrameId


class VisitorTyping(Wire, tag="typing"):
    id: FrameId | None = None


class Feedback(Wire, tag="feedback"):
    """`comment` may follow in a second frame with the same thumb. Another thumb removes it."""

    id: FrameId
    message_id: FrameId
    thumb: Thumb
    comment: Comment = ""


class Rate(Wire, tag="rate"):
    id: FrameId
    positive: bool
    comment: Comment = ""


class LeaveAgent(Wire, tag="leave"):
    id: FrameId


class EndChat(Wire, tag="end"):
    id: FrameId


class AskForPerson(Wire, tag="handoff"):
    """Asks for the owner's staff, and agrees that they read the conversation."""

    id: FrameId
    page: Page | None = None


class LeaveAddress(Wire, tag="address"):
    """Where to mail the replies of staff that go unread. An empty one takes it back."""

    id: FrameId
    address: Annotated[str, Meta(max_length=254)]


class Read(Wire, tag="read"):
    """The visitor has seen this message and those before it, so they need not be mailed."""

    id: FrameId
    message_id: FrameId


class Claim(Wire, tag="tool.claim"):
    """Only the first for a call is acknowledged, and only that tab may run it."""

    id: FrameId
    call: FrameId


class Result(Wire, tag="tool.result"):
    """`claim` is the id of the frame that claimed it. With `error`, the function has failed."""

    id: FrameId
    claim: FrameId
    value: Any = None
    error: str = ""


class Submit(Wire, tag="submit"):
    """Answers the form with this id, or without one the owner's form before the chat."""

    id: FrameId
    values: dict[str, str]
    form: str = ""


# One that has an id is answered by `ack` or `error` with that id.
Request = (
    Send
    | Action
    | Retry
    | Again
    | Stop
    | Clear
    | Restart
    | VisitorTyping
    | Feedback
    | Rate
    | LeaveAgent
    | EndChat
    | AskForPerson
    | LeaveAddress
    | Read
    | Claim
    | Result
    | Submit
)
ClientFrame = Hello | Ping | FetchEarlier | Request
