"""What an adapter yields. A bare block joins the open message, which starts when needed."""

import msgspec
from msgspec import UNSET, UnsetType

from .blocks import Block, TextFormat
from .messages import Author, Composer, Handover, Role

__all__ = [
    "Delta",
    "DocumentsUsed",
    "EndMessage",
    "NewMessage",
    "Output",
    "PersonWanted",
    "Rewrite",
    "Status",
    "Thought",
    "ThoughtSoFar",
    "Trouble",
    "Unanswered",
    "Usage",
]


class Delta(msgspec.Struct):
    """More of the text that is being streamed."""

    text: str
    format: TextFormat = "markdown"


class Rewrite(msgspec.Struct):
    """All of the text that is being streamed, for vendors that edit what they sent."""

    text: str
    format: TextFormat
    generated: bool = False


class Thought(msgspec.Struct):
    """More of the model's reasoning."""

    text: str


class ThoughtSoFar(msgspec.Struct):
    """The text that has been streamed turns out to be reasoning; the answer is still to come."""


class NewMessage(msgspec.Struct):
    """Ends the open message; what follows goes into another."""

    role: Role = "bot"
    author: Author | None = None
    # The vendor's id for the message. With one, the visitor is offered thumbs.
    reference: str = ""


class EndMessage(msgspec.Struct):
    """Ends the open message. The end of a turn does so too; a listener has to say it."""


class Status(msgspec.Struct):
    """Changes the named parts of the conversation's state."""

    composer: Composer | UnsetType = UNSET
    handover: Handover | UnsetType = UNSET
    typing: bool | UnsetType = UNSET
    max_input_chars: int | UnsetType = UNSET
    privacy_url: str | UnsetType = UNSET


class Unanswered(msgspec.Struct):
    """Marks the open message as one that had no answer to give, for the owner's reports."""


class DocumentsUsed(msgspec.Struct):
    """The `Hit.document`s that the answer rests on, for the owner's reports."""

    ids: list[str]


class PersonWanted(msgspec.Struct):
    """The visitor should get one of the owner's staff. Only where `Context.can_hand_off`."""


class Trouble(msgspec.Struct):
    """Something has failed that the turn can do without. For the owner; it quotes nothing."""

    cause: str


class Usage(msgspec.Struct):
    """Tokens spent, for the owner."""

    input_tokens: int
    output_tokens: int


Output = (
    Block
    | Delta
    | Rewrite
    | Thought
    | ThoughtSoFar
    | NewMessage
    | EndMessage
    | Status
    | Unanswered
    | DocumentsUsed
    | PersonWanted
    | Trouble
    | Usage
)
