"""Messages and the state of a conversation, as a visitor sees them."""

from datetime import datetime
from typing import Any, Literal

from .blocks import Block, Wire

Role = Literal["user", "bot", "agent", "system"]
TurnStatus = Literal["ok", "stopped", "interrupted", "error"]
Thumb = Literal["up", "down", "none"]
Composer = Literal["open", "consent", "ended"]
Handover = Literal["none", "queued", "assigned"]
DeskStatus = Literal["bot", "waiting", "human", "closed"]
WITH_STAFF: tuple[DeskStatus, ...] = ("waiting", "human")
Control = Literal["typing", "rating", "leave", "end", "download"]
# The vendor will not take this message, however often it is sent.
Rejection = Literal["refused", "refused_image", "refused_audio", "refused_document", "overlong"]
FailureCode = Literal[
    "unavailable", "timeout", "busy", "bad_reply", "too_long", "interrupted", Rejection
]


class Author(Wire):
    name: str = ""
    avatar: str = ""


class Message(Wire):
    id: str
    role: Role
    blocks: list[Block]
    time: datetime
    status: TurnStatus | Literal["streaming"] = "ok"
    turn: str = ""
    author: Author | None = None
    # Set, to "none" at first, on messages that were offered thumbs when they were written.
    thumb: Thumb | None = None
    # The site's server has posted it.
    posted: bool = False
    # It begins the answer to `again`, which takes the place of its turn's earlier replies.
    supersedes: bool = False
    # Its author is one of the owner's staff, and not a vendor's agent.
    staff: bool = False


class Failure(Wire):
    """Why the last turn failed, in words for a visitor."""

    code: FailureCode
    message: str
    retry: bool = False


class Missed(Wire):
    """A visitor's message, named by its `turn`, that failed before the last turn began."""

    turn: str
    failure: Failure


class Away(Wire):
    """When the office is closed: now, or else next. Without an `end`, for over a year."""

    start: datetime
    end: datetime | None = None


class Desk(Wire):
    """How things stand between the visitor and the owner's staff."""

    status: DeskStatus
    # The name of the person who has the chat.
    agent: str = ""
    away: Away | None = None
    # From then on the visitor is offered to leave an e-mail address.
    address_from: datetime | None = None
    address: str = ""
    rating: Literal["none", "asked", "given"] = "none"


class PageCall(Wire):
    """The bot waits for a function of the page. A tab claims the call before it runs it."""

    id: str
    name: str
    arguments: Any = None


class State(Wire):
    turn: str = ""
    failure: Failure | None = None
    composer: Composer = "open"
    handover: Handover = "none"
    typing: bool = False
    controls: tuple[Control, ...] = ()
    max_input_chars: int = 0
    privacy_url: str = ""
    rated: bool = False
    # Staff may read this conversation.
    reviewed: bool = False
    missed: tuple[Missed, ...] = ()
    # Set once the owner's staff have been involved.
    desk: Desk | None = None
    # The bot could not help with the last message, and a person can be asked for.
    offer_person: bool = False
    # The owner's form before the chat has been answered.
    introduced: bool = False
    page_call: PageCall | None = None
