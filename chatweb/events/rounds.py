"""A model's calls of tools, as they are stored. Visitors never get them."""

from typing import Any, Literal

import msgspec

__all__ = ["Call", "CallStatus", "Round"]

# "asked" waits for the visitor. One that is found "started" may or may not have had its effect.
CallStatus = Literal["new", "asked", "started", "ok", "failed", "declined"]


class Call(msgspec.Struct, omit_defaults=True):
    id: str
    name: str
    # JSON, as the model wrote it.
    arguments: str = ""
    status: CallStatus = "new"
    result: str = ""
    # What the vendor wants back with it, untouched.
    extra: dict[str, Any] = {}


class Round(msgspec.Struct, omit_defaults=True):
    """The calls of one answer of the model's."""

    calls: list[Call]
    # What it wrote before them.
    text: str = ""
    extra: dict[str, Any] = {}
    # Names the server and model that gave the `extra`s, which mean nothing to another.
    origin: str = ""
