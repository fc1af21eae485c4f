"""Asks the visitor before a call. The round waits in the buttons' payloads, on the server."""

import hashlib
import re
from typing import Any

import msgspec

from chatweb.events.blocks import Argument, Choice, Confirmation
from chatweb.events.inputs import Input, Press
from chatweb.events.rounds import Round
from chatweb.vendors.loose import Json

from .base import Tool

# Characters that would hide or reorder part of what the visitor agrees to.
_UNSEEN = re.compile(
    r"[\0-\x08\x0b-\x1f\x7f-\x9f\u200b\u202a-\u202e\u2060-\u2069\ufeff\U000e0000-\U000e007f]"
)


class Decision(msgspec.Struct, tag="tool_decision"):
    round: Round
    # The place of the call in it.
    at: int
    agreed: bool
    # The `mark` of the tool that the visitor was shown.
    tool: str = ""


def mark(tool: Tool) -> str:
    """A digest, since an address may hold a token."""
    return hashlib.sha256(ascii(tool.identity).encode()).hexdigest()[:32]


def question(tool: Tool, arguments: Json, round: Round, at: int) -> Confirmation:
    confirm, cancel = (
        Choice(label, payload=msgspec.to_builtins(Decision(round, at, agreed, mark(tool))))
        for label, agreed in (("Confirm", True), ("Cancel", False))
    )
    shown = legible(arguments)
    return Confirmation(
        tool.name, confirm, cancel, arguments=shown, description=tool.description[:500]
    )


def legible(arguments: Json) -> list[Argument]:
    return [Argument(_legible(name), _legible(value)) for name, value in arguments.items()]


def decision(input: Input) -> Decision | None:
    """None unless the input answers a `question`."""
    try:
        return msgspec.convert(input.payload, Decision) if isinstance(input, Press) else None
    except msgspec.ValidationError:
        return None


def same_calls(one: Round, other: Round) -> bool:
    ours, theirs = ([(c.id, c.name, c.arguments) for c in r.calls] for r in (one, other))
    return ours == theirs


def continues(round: Round, earlier: Round) -> bool:
    """Whether `round`, the first of its turn, is `earlier` after the visitor's answer."""
    if not same_calls(round, earlier):
        return False
    pairs = zip(earlier.calls, round.calls, strict=True)
    return any(old.status == "asked" and new.status != "asked" for old, new in pairs)


def _legible(value: Any) -> str:
    text = value if value and isinstance(value, str) else msgspec.json.encode(value).decode()
    return _UNSEEN.sub(lambda found: ascii(found[0])[1:-1], text)
