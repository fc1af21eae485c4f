"""Lists a server's tools, and calls them."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import msgspec

from chatweb.vendors import loose
from chatweb.vendors.base import Context
from chatweb.vendors.errors import ToolFailure, VendorError
from chatweb.vendors.loose import Json
from chatweb.vendors.tools import calls, headers, shapes
from chatweb.vendors.tools.base import Tool
from chatweb.vendors.tools.definitions import McpSource
from chatweb.vendors.tools.lists import Entry, Lists
from chatweb.vendors.tools.settings import ToolSettings

from .connection import Connection, Refusal
from .sessions import connection_for

MAX_PAGES = 50
MAX_LISTED = 500
MAX_DESCRIPTION = 4000
_BAD_ARGUMENTS = -32602


class Listed(NamedTuple):
    name: str
    description: str
    schema: Json


class Listing(NamedTuple):
    version: str
    tools: list[Listed]
    # How many had no name, or no schema of an object.
    unreadable: int


_listings: Lists[Listing] = Lists()


class Server:
    def __init__(self, source: McpSource, settings: ToolSettings, context: Context) -> None:
        """Raises VendorError if its headers are lost."""
        self._source, self._context = source, context
        self._headers = headers.reveal(source.headers, source.key, settings)
        self._key = source.url, tuple(self._headers.items())

    async def cached_listing(self) -> Entry[Listing]:
        return await _listings.get(self._key, self._source.cache_duration, self.listing)

    async def listing(self) -> Listing:
        http = self._context.http
        items: list[Json] = []
        params: Json = {}
        async with contextlib.aclosing(Connection(http, self._source.url, self._headers)) as server:
            for _ in range(MAX_PAGES):
                page = await server.ask("tools/list", params)
                items += loose.mappings(page.get("tools"))
                if len(items) > MAX_LISTED:
                    break
                if not page.get("nextCursor"):
                    tools = list(_readable(items))
                    unique = list({tool.name: tool for tool in tools}.values())
                    return Listing(server.version, unique, len(items) - len(tools))
                params = {"cursor": page["nextCursor"]}
        raise VendorError("too_long", f"It lists over {MAX_LISTED} tools or {MAX_PAGES} pages.")

    def as_tool(self, listed: Listed, version: str) -> Tool:
        async def run(arguments: Json, call: str) -> str:
            with calls.as_tool_failure(f"of the MCP server {self._source.name}"):
                result = await self._call(listed, version, arguments, call)
            if result.get("resultType", "complete") != "complete":
                cause = f"A tool of the MCP server {self._source.name} asks for input of its own."
                raise ToolFailure("The tool asks for input that this chat cannot give.", cause)
            text = headers.conceal(_text(result), self._headers)
            if result.get("isError"):
                raise ToolFailure(text or "The tool failed.")
            return text or "Done. The answer was empty."

        # What a server claims of its tools, such as readOnlyHint, is not the owner's word.
        confirm = listed.name not in self._source.trusted
        identity = ("mcp", self._source.name, self._source.url, listed.name)
        return Tool(listed.name, listed.description, listed.schema, run, confirm, identity)

    async def _call(self, listed: Listed, version: str, arguments: Json, call: str) -> Json:
        caller = self._context.caller
        about = calls.about(caller)
        meta = {
            "_aiv_external_user_id": about["externalUserId"],
            "_aiv_call_source": about["callSource"],
            "_aiv_conversation_token": about["conversationToken"],
            "_aiv_moment": about["moment"],
            "chatweb/callId": call,
        }
        params = {"name": listed.name, "arguments": arguments, "_meta": meta}
        routing = {"Mcp-Name": listed.name, **dict(_mirrored(listed.schema, arguments))}
        new = Connection(self._context.http, self._source.url, self._headers, version)
        key = (self._key, caller) if caller.conversation else None
        async with connection_for(key, new) as connection:
            try:
                await connection.open()
            except VendorError as error:
                error.harmless = True
                raise
            try:
                return await connection.ask("tools/call", params, routing)
            except VendorError as error:
                if isinstance(error, Refusal) and error.number == _BAD_ARGUMENTS:
                    return {"isError": True, "content": [{"type": "text", "text": error.said}]}
                if error.status == 400:
                    # The server may have been replaced by one of the other era.
                    _listings.expire(self._key)
                raise


def _readable(items: list[Json]) -> Iterator[Listed]:
    for item in items:
        name = loose.text(item.get("name"))
        about = loose.text(item.get("description") or item.get("title"))[:MAX_DESCRIPTION]
        if 0 < len(name) <= 256 and name.isprintable():
            with contextlib.suppress(ValueError):
                yield Listed(name, about, shapes.of_schema(item.get("inputSchema")))


def _mirrored(schema: Json, arguments: Any) -> Iterator[tuple[str, str]]:
    """The arguments that a schema wants repeated as headers."""
    for name, value in loose.mapping(arguments).items():
        inner = loose.mapping(loose.mapping(schema.get("properties")).get(name))
        token = loose.text(inner.get("x-mcp-header"))
        if isinstance(value, dict):
            yield from _mirrored(inner, value)
        elif re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", token, re.ASCII) and value is not None:
            text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
            yield f"Mcp-Param-{token}", text


def _text(result: Json) -> str:
    parts = [_part(item) for item in loose.mappings(result.get("content"))]
    has_text = any(item.get("type") == "text" for item in loose.mappings(result.get("content")))
    if not has_text and result.get("structuredContent") is not None:
        parts.append(msgspec.json.encode(result["structuredContent"]).decode())
    return "\n".join(filter(None, parts))


def _part(item: Mapping[str, Any]) -> str:
    kind, resource = loose.text(item.get("type")), loose.mapping(item.get("resource"))
    if kind == "text" or "text" in resource:
        return loose.text(item.get("text") or resource.get("text"))
    if kind == "resource_link":
        return f"{loose.text(item.get('name'))} {loose.text(item.get('uri'))}".strip()
    return f"[The tool also returned {kind[:30]} content, which this chat cannot read.]"
