"""What can be asked of a conversation's owner: a visitor's requests, and these."""

from typing import Literal, NamedTuple
from uuid import UUID

import msgspec

from chatweb.events.blocks import Attachment
from chatweb.events.client_frames import Page, Request

from .records import Agent


class Actor(NamedTuple):
    """Who gives a command. The default is chatweb itself."""

    address: str = ""
    # The site that the visitor is on, if the client's allowed sites had to admit it.
    origin: str = ""
    # The one in which the visitor reads the chat.
    language: str = ""


NOBODY = Actor()


class Wake(msgspec.Struct, tag="wake"):
    """Greet, resume, recover or adapt, as needed. `hello` says that a visitor has connected."""

    hello: bool = False
    language: str = ""
    timezone: str = ""
    page: Page | None = None


class Watching(msgspec.Struct, tag="watching"):
    """A visitor is connected to another process."""


class Save(msgspec.Struct, tag="save"):
    """Another process has missed events, and will read the checkpoint."""


class Delete(msgspec.Struct, tag="delete"):
    """Like `clear`, but the conversation then ends."""


class Post(msgspec.Struct, tag="post"):
    """The site's server says `text` as the bot, in a message with this id."""

    id: str
    text: str


Act = Literal["take", "pass", "say", "type", "release", "close"]


class Staff(msgspec.Struct, tag="staff"):
    """One of the owner's staff acts in a case. For "pass", `agent` is the one who gets it."""

    # For "say", also the message's.
    id: str
    case: UUID
    act: Act
    agent: Agent
    text: str = ""
    files: list[Attachment] = []
    # Also from a colleague who has the chat.
    force: bool = False
    # The account that passes or ends the chat, which must have it. A help desk may end any.
    by: str = ""


Command = Request | Wake | Watching | Save | Delete | Post | Staff
