"""What is stored of a conversation, including the parts that visitors never see."""

from typing import Any

import msgspec

from chatweb.events.inputs import Input
from chatweb.events.messages import Message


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

    reference: str = ""
    offers: dict[str, Offer] = {}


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
