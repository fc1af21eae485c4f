"""The owner's HTTP functions, and the addresses that list more of them."""

import uuid
from typing import NamedTuple

import msgspec

from chatweb.vendors import signing
from chatweb.vendors.base import Context, Query
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http
from chatweb.vendors.loose import Json

from . import bodies, calls, headers
from .base import Tool
from .definitions import Function, Search
from .settings import ToolSettings

MAX_LISTED = 100


class Listed(NamedTuple):
    functions: list[Function]
    # What is wrong with the others, by their place in the list. It may quote the list.
    unreadable: dict[int, str]


def as_tool(
    function: Function, settings: ToolSettings, context: Context, key: str = "", source: str = "own"
) -> Tool:
    """`key` finds its sealed headers. One from the list at `source` brings its own."""

    async def run(arguments: Json, call: str) -> str:
        with calls.as_tool_failure(function.name):
            if search := function.search:
                return await _search(search, str(arguments["query"]), context)
            own = headers.reveal(function.headers, key, settings)
            body = msgspec.json.encode(
                {
                    "type": "tool_call",
                    "function": {"name": function.name, "content": arguments},
                    "context": calls.about(context.caller),
                }
            )
            signed = own | _signature(call, body, settings)
            async with await context.http.post(function.address, body, headers=signed) as response:
                text = await bodies.text_of(response, context.visitor.language)
            return headers.conceal(text, own) if text.strip() else "Done. The answer was empty."

    identity = (source, function.name, function.address)
    return Tool(
        function.name, function.description, function.schema, run, function.confirm, identity
    )


async def fetch_list(url: str, settings: ToolSettings, http: Http) -> Listed:
    signed = _signature(f"list_{uuid.uuid4().hex}", b"", settings)
    async with await http.request("GET", url, headers=signed) as response:
        if not response.ok:
            raise await response.error()
        items = (await response.json()).get("functions")
    if not isinstance(items, list):
        raise VendorError("bad_reply", "The reply has no list named functions.")
    if len(items) > MAX_LISTED:
        raise VendorError("too_long", f"The reply lists more than {MAX_LISTED} functions.")
    listed = Listed([], {})
    for number, item in enumerate(items, 1):
        try:
            listed.functions.append(Function.read(item))
        except ValueError as error:
            listed.unreadable[number] = str(error)
    return listed


def _signature(name: str, body: bytes, settings: ToolSettings) -> dict[str, str]:
    # A dot would be ambiguous in what is signed.
    return signing.headers(name.replace(".", "_"), body, settings.signing_keys)


async def _search(search: Search, text: str, context: Context) -> str:
    hits = await context.retrieve(Query([search.collection], text[:1000], search.limit))
    found = [
        "\n".join(filter(None, (hit.source.title, hit.source.url, hit.passage.text)))
        for hit in hits
        if hit.score >= search.least
    ]
    return "\n\n".join(found) or "Nothing was found."
