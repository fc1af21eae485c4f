"""A tool, of whatever kind."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from chatweb.vendors.loose import Json

# Begins what `Adapter.check` says, if the bot answers but a source of tools has failed.
PARTLY_WORKS = "Not all tools can be used."


@dataclass(frozen=True)
class Tool:
    # As a model knows it: 1 to 64 letters, digits, "_" and "-", and unique in its gateway.
    name: str
    description: str
    # A JSON Schema of an object.
    schema: Json
    # Takes checked arguments and a name that is this call's alone. Raises ToolFailure.
    run: Callable[[Json, str], Awaitable[str]]
    # The visitor must agree to each call.
    confirm: bool = False
    # Its source, and its own name and address there. `name` depends on which sources are up.
    identity: tuple[str, ...] = ()


@dataclass
class Found:
    tools: list[Tool] = field(default_factory=list)
    # For the owner, about sources that could not be read. They quote nothing.
    troubles: list[str] = field(default_factory=list)
