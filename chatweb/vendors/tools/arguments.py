"""Reads the arguments of a call, and checks them against the tool's schema."""

import asyncio

import msgspec

from chatweb.vendors.errors import ToolFailure
from chatweb.vendors.loose import Json

MAX_CHARACTERS = 8000


def parse(text: str) -> Json:
    """Raises ToolFailure. Nothing is repaired: a guess could do what nobody asked for."""
    if len(text) > MAX_CHARACTERS:
        raise ToolFailure(f"The arguments are longer than {MAX_CHARACTERS} characters.")
    try:
        value = msgspec.json.decode(text.strip() or "{}")
    except (ValueError, RecursionError):
        raise ToolFailure("The arguments are not valid JSON, or were cut off.") from None
    if not isinstance(value, dict | None):
        raise ToolFailure("The arguments must be a JSON object.")
    return value or {}


async def checked(text: str, schema: Json) -> Json:
    """Raises ToolFailure, which has a `cause` if the schema is at fault."""
    arguments = parse(text)
    await asyncio.to_thread(_check, arguments, schema)
    return arguments


def _check(arguments: Json, schema: Json) -> None:
    # The validator takes megabytes, and too long to import on the event loop.
    from . import schemas

    schemas.check(arguments, schema)
