"""What the pipeline hands to an adapter."""

from typing import Any

import msgspec

from .messages import Thumb

__all__ = [
    "End",
    "Greeting",
    "Input",
    "Leave",
    "LinkOpened",
    "Login",
    "Press",
    "Rated",
    "Signal",
    "Thumbed",
    "Typing",
    "Utterance",
]


class Greeting(msgspec.Struct, tag="greeting"):
    """The visitor has opened a new conversation."""


class Utterance(msgspec.Struct, tag="utterance", omit_defaults=True):
    text: str
    # Ids for `Context.attachment`.
    attachments: tuple[str, ...] = ()
    think: bool = False
    research: bool = False
    # Set if it answers a form: the checked values by name, which `text` also spells out.
    answers: dict[str, Any] | None = None


class Press(msgspec.Struct, tag="press"):
    """The visitor pressed the `Choice` that carried `payload`."""

    label: str
    payload: Any


class Login(msgspec.Struct, tag="login"):
    """The site's server changed the visitor's identity during the conversation."""


class Leave(msgspec.Struct, tag="leave"):
    """The visitor leaves a chat with a person and returns to the bot."""


class End(msgspec.Struct, tag="end"):
    """The visitor ends the conversation."""


# Each input is one turn.
Input = Greeting | Utterance | Press | Login | Leave | End


class Typing(msgspec.Struct):
    pass


class LinkOpened(msgspec.Struct):
    """The visitor opened a `Choice` that has a `url`."""

    payload: Any


class Thumbed(msgspec.Struct):
    """Where a comment follows its thumb, `previous` is the same as `thumb`."""

    reference: str
    thumb: Thumb
    previous: Thumb
    comment: str = ""


class Rated(msgspec.Struct):
    positive: bool
    comment: str


# Signals have no reply and run beside turns.
Signal = Typing | LinkOpened | Thumbed | Rated
