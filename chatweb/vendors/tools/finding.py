"""All the tools of a gateway."""

import asyncio
import dataclasses
import hashlib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec
from yarl import URL

from chatweb.vendors.base import Context
from chatweb.vendors.errors import VendorError
from chatweb.vendors.loose import Json

from . import functions
from .base import Found, Tool
from .definitions import (
    BUILT_IN,
    MODEL_NAME,
    Function,
    McpSource,
    PageFunction,
    searched_collections,
)
from .lists import Entry, Lists
from .mcp.server import Server
from .settings import ToolSettings

SOURCE_SECONDS = 600
# What OpenAI takes, less the built-in ones.
MAX_TOOLS = 128 - len(BUILT_IN)

_function_lists: Lists[functions.Listed] = Lists()


class _Source(NamedTuple):
    # Goes before a name that is taken.
    prefix: str
    tools: list[Tool]
    troubles: list[str]
    # Of a source that is left out. A call that waits for one must not go to a namesake.
    reserved: Sequence[str] = ()


async def find(settings: ToolSettings, context: Context) -> Found:
    """Never raises: a source that fails is left out."""
    sources = await asyncio.gather(
        *(_of_list(url, settings, context) for url in settings.protocol_function_sources or ()),
        *(
            _of_mcp(source, settings, context)
            for source in McpSource.readable(settings.mcp_sources)
        ),
    )
    found, taken = Found(), set(BUILT_IN)
    for source in (_declared(settings, context), *sources):
        found.troubles += source.troubles
        taken.update(source.reserved)
        for tool in source.tools:
            name = _free_name(tool.name, source.prefix, taken)
            taken.add(name)
            found.tools.append(dataclasses.replace(tool, name=name))
    if len(found.tools) > MAX_TOOLS:
        found.troubles.append(
            f"Only the first {MAX_TOOLS} of {len(found.tools)} tools are offered."
        )
        del found.tools[MAX_TOOLS:]
    return found


def _declared(settings: ToolSettings, context: Context) -> _Source:
    own = Function.readable(settings.protocol_functions)
    of_page = PageFunction.readable(settings.tools)
    tools = [functions.as_tool(function, settings, context, function.key) for function in own]
    tools += [_of_page(function, context) for function in of_page]
    stored = len(settings.tools) if isinstance(settings.tools, list) else bool(settings.tools)
    trouble = "A page function cannot be read and was left out. See the gateway's tools."
    return _Source("own", tools, [trouble] * (len(of_page) < stored))


def _of_page(function: PageFunction, context: Context) -> Tool:
    async def run(arguments: Json, _: str) -> str:
        return msgspec.json.encode(await context.ask_page(function.name, arguments)).decode()

    identity = ("page", function.name)
    return Tool(
        function.name, function.description, function.schema, run, function.confirm, identity
    )


async def _of_list(url: str, settings: ToolSettings, context: Context) -> _Source:
    entry = await _function_lists.get(
        (url, settings.signing_secret),
        SOURCE_SECONDS,
        lambda: functions.fetch_list(url, settings, context.http),
    )
    label = f"The function list at {URL(url).host}"
    source = _Source("listed", [], _troubles(label, entry))
    listed = entry.value or functions.Listed([], {})
    if listed.unreadable:
        places = ", ".join(map(str, listed.unreadable))
        source.troubles.append(f"{label} has entries that are not valid (number {places}).")
    # Whoever serves the list has not been allowed to read other collections.
    allowed = {*settings.collections, *searched_collections(settings.protocol_functions)}
    for function in listed.functions:
        if function.search and function.search.collection not in allowed:
            source.troubles.append(f"{label} names a collection that this gateway does not use.")
        else:
            source.tools.append(functions.as_tool(function, settings, context, source=url))
    return source


async def _of_mcp(source: McpSource, settings: ToolSettings, context: Context) -> _Source:
    label = f"The MCP server {source.name}"
    if source.offered == []:
        return _Source(source.name, [], [])
    try:
        server = Server(source, settings, context)
        entry = await server.cached_listing()
    except VendorError as error:
        entry = Entry(problem=error.safe_detail)
    troubles = _troubles(label, entry)
    if (listing := entry.value) is None:
        return _Source(source.name, [], troubles, source.offered or source.trusted)
    if listing.unreadable:
        troubles.append(f"{label} lists tools that are not valid ({listing.unreadable}).")
    if gone := set(source.offered or ()) - {tool.name for tool in listing.tools}:
        troubles.append(f"{label} no longer has the tools {', '.join(sorted(gone))}.")
    wanted = [t for t in listing.tools if source.offered is None or t.name in source.offered]
    return _Source(source.name, [server.as_tool(t, listing.version) for t in wanted], troubles)


def _troubles(label: str, entry: Entry[Any]) -> list[str]:
    outcome = "was left out" if entry.value is None else "failed, so its last list is used"
    return [f"{label} {outcome}. {entry.problem}"] if entry.problem else []


def _free_name(name: str, prefix: str, taken: set[str]) -> str:
    """The same in every turn and process, since a stored call is found again by it."""
    plain, prefixed = (re.sub(r"[^A-Za-z0-9_-]", "_", n) for n in (name, f"{prefix}_{name}"))
    for candidate in (plain, prefixed):
        if MODEL_NAME.fullmatch(candidate) and candidate.strip("_") and candidate not in taken:
            return candidate
    candidate = f"{prefix} {name}"
    while candidate in taken or not MODEL_NAME.fullmatch(candidate):
        candidate = f"{plain[:55]}_{hashlib.sha256(candidate.encode()).hexdigest()[:8]}"
    return candidate
