"""What is stored of a conversation, including the parts that visitors never see."""

from datetime import datetime
from typing import Any, Literal

import msgspec
from msgspec.structs import replace

from chatweb.events.client_frames import Page
from chatweb.events.inputs import Input, Press, Utterance
from chatweb.events.messages import WITH_STAFF, Composer, DeskStatus, Failure, Message
from chatweb.events.rounds import Round


class Record(msgspec.Struct, omit_defaults=True):
    pass


class Offer(Record):
    """What pressing a button does."""

    label: str
    payload: Any
    block: int
    binding: str
    link: bool = False


class Backstage(Record):
    """The server's side of a message."""

    # The vendor's id for it, and the account that gave that.
    reference: str = ""
    binding: str = ""
    offers: dict[str, Offer] = {}
    unanswered: bool = False
    # What the visitor wrote with their thumb.
    comment: str = ""
    # Of a visitor's message, what asking it again needs besides its blocks.
    button: str = ""
    think: bool = False
    research: bool = False
    answers: dict[str, Any] | None = None
    page: Page | None = None
    # The tools that were called in answer to it.
    rounds: list[Round] = []


class Entry(Record):
    message: Message
    backstage: Backstage | None = None


class Pending(Record):
    """An accepted input whose turn has not ended."""

    turn: str
    input: Input
    # Stored here first, so that one write makes a visitor's message safe to acknowledge.
    message: Message | None = None
    # Stored as true before the vendor is called, so that no successor repeats the call.
    started: bool = False
    # A confirmation: if it may have taken effect, not even the visitor can retry it.
    once: bool = False
    # It has been answered before, and this reply takes the place of that.
    supersedes: bool = False
    # The client's gateway has failed it, so it is for the fallback.
    fell_back: bool = False
    # Where the visitor was at the time.
    page: Page | None = None

    @property
    def from_visitor(self) -> bool:
        return isinstance(self.input, Utterance | Press)


class Side(Record):
    """What one vendor account knows of the conversation."""

    binding: str
    state: Any = None
    greeted: bool = False
    # The last identity that it has accepted.
    identity_version: int = 0
    # It cannot be taken up again, only erased.
    closed: bool = False


class Failed(Record):
    turn: str
    failure: Failure
    # What Retry would run, if it is of any use.
    again: Pending | None = None
    from_visitor: bool = True
    # Another turn has begun since.
    superseded: bool = False

    def without_retry(self) -> "Failed":
        return replace(self, failure=replace(self.failure, retry=False), again=None)


class Agent(Record):
    name: str
    # The primary key of their account; empty for an author who speaks through the API.
    user: str = ""


class Handoff(Record):
    """Where the conversation stands with the owner's staff. It is replaced, never changed."""

    status: DeskStatus = "bot"
    opened_at: datetime | None = None
    # The visitor has asked, and so staff may also read what came before.
    consented: bool = False
    agent: Agent | None = None
    waiting_since: datetime | None = None
    page: Page | None = None
    address: str = ""
    # The visitor has seen the messages below this position.
    read_below: int = 0
    rating: Literal["none", "asked", "given"] = "none"
    positive: bool | None = None
    comment: str = ""
    # The vendor's, set aside until it has the chat again.
    composer: Composer = "open"
    max_input_chars: int = 0

    @property
    def with_staff(self) -> bool:
        return self.status in WITH_STAFF
