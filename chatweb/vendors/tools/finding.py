"""All the tools of a gateway."""

import msgspec

from chatweb.vendors import loose
from chatweb.vendors.base import Context

from .base import Found, Tool
from .settings import ToolSettings


async def find(settings: ToolSettings, context: Context) -> Found:
    """Never raises: a source that fails is left out."""
    functions = (loose.mapping(item.get("function")) for item in loose.mappings(settings.tools))
    return Found([_of_page(function, context) for function in functions if function.get("name")])


def _of_page(function: loose.Json, context: Context) -> Tool:
    name = loose.text(function["name"])

    async def run(arguments: loose.Json, _: str) -> str:
        return msgspec.json.encode(await context.ask_page(name, arguments)).decode()

    schema = loose.mapping(function.get("parameters")) or {"type": "object"}
    return Tool(name, loose.text(function.get("description")), schema, run)
