"""Flowise's prediction API. A flow that cannot stream answers with one JSON object."""

import asyncio
import contextlib
import re
import secrets
from collections.abc import Iterator
from typing import Annotated, Any
from urllib.parse import quote

import msgspec
from yarl import URL

from chatweb.events import blocks
from chatweb.events.inputs import Input, Press, Signal, Thumbed
from chatweb.events.outputs import Delta, NewMessage, Output, Thought, Usage

from . import briefing, loose, rich
from .base import Context, Outputs
from .errors import VendorError, cut_short
from .loose import Json, count, mapping, mappings, text
from .remote import RemoteBot, Thread, Thumbs, beside, failure, no_answer, words
from .settings import Settings, Timeout, setting

# The API's address of a flow, its shared page's and its editor's.
FLOW_PATH = re.compile(r"/(?:api/v1/prediction|chatbot|canvas|(?:v2/)?agentcanvas)/([\w-]+)/?$")
RATINGS = {"up": "THUMBS_UP", "down": "THUMBS_DOWN"}
MAX_RATABLE = 50
WHOLE_PARTS = ("usedTools", "artifacts", "sourceDocuments", "action")


class FlowiseSettings(Settings, kw_only=True, frozen=True):
    base_address: Annotated[
        str,
        setting("Base address", "The flow's, ending in /api/v1/prediction/ and its ID.", "address"),
    ]
    flow_id: Annotated[
        str, setting("Flow ID", "Only if the address does not end in it.", pattern=r"^[\w-]+$")
    ] = ""
    api_key: Annotated[
        str, setting("API key", "If the flow has one. Erasing chats needs it too.", "secret")
    ] = ""
    thumbs: Thumbs = True
    timeout: Timeout = 120


class Ratable(msgspec.Struct):
    message_id: str
    feedback_id: str = ""


class FlowiseState(Thread):
    # By our own reference, since Flowise names a message only after its text.
    ratable: dict[str, Ratable] = {}


class Flowise(RemoteBot[FlowiseSettings, FlowiseState]):
    label = "Flowise"
    settings_type = FlowiseSettings
    state_type = FlowiseState

    def __init__(self, settings: FlowiseSettings, state: FlowiseState, context: Context) -> None:
        super().__init__(settings, state, context)
        # A second thumb changes the first, whose id must have come by then.
        self._rating = asyncio.Lock()

    async def reply(self, input: Input) -> Outputs:
        body = {
            "question": words(input),
            "streaming": True,
            "chatId": self.thread,
            "overrideConfig": {
                "sessionId": self.thread,
                "vars": briefing.flat(self.context, input),
            },
        }
        if isinstance(input, Press) and isinstance(input.payload, dict):
            body |= {"question": input.label, "humanInput": input.payload}
        reference = secrets.token_hex(4) if self.settings.thumbs else ""
        begun = answered = False
        async with await self.call("POST", self._url(f"prediction/{self._flow}"), body) as response:
            yield NewMessage(reference=reference)
            async for item in response.objects():
                for kind, data in _events(item):
                    begun = True
                    if kind == "end":
                        if answered:
                            return
                        raise no_answer(self.label, "The flow's last node must give text.")
                    if kind == "metadata" and reference:
                        self._remember(reference, text(mapping(data).get("chatMessageId")))
                    for output in _outputs(kind, data):
                        answered |= isinstance(output, Delta | blocks.Image | blocks.Confirmation)
                        yield output
        raise cut_short() if begun else no_answer(self.label, "Is the address right?")

    async def signal(self, signal: Signal) -> None:
        """Flowise has no way to take a thumb back."""
        if not isinstance(signal, Thumbed) or signal.thumb not in RATINGS:
            return
        if message := self.state.ratable.get(signal.reference):
            async with self._rating:
                await self._rate(
                    message, {"rating": RATINGS[signal.thumb], "content": signal.comment}
                )

    async def forget(self) -> None:
        # Without `chatId`, this call would erase every chat of the flow.
        if self.state.id and self.settings.api_key:
            url = self._url(f"chatmessage/{self._flow}", chatId=self.state.id, hardDelete="true")
            await self.fetch("DELETE", url)

    async def check(self) -> str:
        flow = await self.fetch("GET", self._url(f"chatflows-streaming/{self._flow}"))
        if "isStreaming" not in flow:
            raise VendorError("bad_reply", "This is not Flowise's API.")
        found = (
            f"Flowise has the flow, which {'streams' if flow['isStreaming'] else 'answers whole'}."
        )
        if not self.settings.api_key:
            return f"{found} Without a key, chats are not erased there."
        try:
            async with await self.call(
                "GET", self._url(f"chatmessage/{self._flow}", chatId=self.thread)
            ):
                return f"{found} It knows the key."
        except VendorError as error:
            if error.status != 403:
                raise
        return f"{found} The key may not read chats, so check that it may delete them."

    async def _rate(self, message: Ratable, rating: Json) -> None:
        if message.feedback_id:
            await self.fetch("PUT", self._url(f"feedback/{message.feedback_id}"), rating)
        else:
            ids = {"chatflowid": self._flow, "chatId": self.thread, "messageId": message.message_id}
            made = await self.fetch("POST", self._url("feedback"), rating | ids)
            message.feedback_id = quote(text(made.get("id")), safe="")

    def _remember(self, reference: str, message_id: str) -> None:
        if message_id:
            kept = [*self.state.ratable.items(), (reference, Ratable(message_id))]
            self.state.ratable = dict(kept[-MAX_RATABLE:])

    @property
    def _flow(self) -> str:
        named = FLOW_PATH.search(URL(self.settings.base_address).raw_path)
        if flow := self.settings.flow_id or (named and named[1]):
            return flow
        problem = "The address names no flow. Paste the flow's address, or fill in Flow ID."
        raise VendorError("unavailable", problem, harmless=True, final=True)

    def _url(self, route: str, **query: str) -> str:
        url = URL(self.settings.base_address)
        server = url.with_path(FLOW_PATH.sub("", url.raw_path), encoded=True, keep_query=True)
        return beside(str(server), "api/v1/prediction", f"api/v1/{route}", **query)


def _events(item: Json) -> list[tuple[str, Any]]:
    """A whole answer is read as the events that a stream would have had."""
    if "event" in item:
        return [(text(item["event"]), item.get("data"))]
    if item.get("success") is False or item.get("error"):
        return [("error", item)]
    if item.keys().isdisjoint(("text", "json", "chatId")):
        return []
    said = item.get("text")
    if not said and item.get("json"):
        said = f"```json\n{msgspec.json.format(msgspec.json.encode(item['json'])).decode()}\n```"
    parts = [(name, item.get(name)) for name in WHOLE_PARTS]
    return [("token", said), *parts, ("metadata", item), ("end", None)]


def _outputs(kind: str, data: Any) -> Iterator[Output]:
    match kind:
        case "token" if text(data):
            yield Delta(text(data))
        case "thinking":
            yield Thought(text(data))
        case "usedTools":
            for call in mappings(data):
                yield blocks.ToolCall(
                    text(call.get("tool")), "failed" if call.get("error") else "ok"
                )
        case "artifacts":
            yield from _artifacts(mappings(data))
        case "sourceDocuments":
            yield from rich.sources([_source(mapping(d.get("metadata"))) for d in mappings(data)])
        case "action":
            yield from _approval(mapping(_decoded(data)))
        case "usageMetadata":
            usage = mapping(data)
            yield Usage(count(usage.get("input_tokens")), count(usage.get("output_tokens")))
        case "metadata":
            yield from rich.buttons(_decoded(mapping(data).get("followUpPrompts")))
        case "error":
            raise failure("Flowise", data)
        case "abort":
            raise VendorError("interrupted", "The flow was stopped in Flowise.")


def _artifacts(artifacts: list[Json]) -> Iterator[Output]:
    """A file in Flowise's own storage is left out: its address holds the chat's secret id."""
    for artifact in artifacts:
        kind, data = artifact.get("type"), text(artifact.get("data"))
        if kind in ("png", "jpeg") and data.startswith(("https://", "http://")):
            yield blocks.Image(data)
        elif kind == "markdown":
            yield blocks.Text(data, "markdown")


def _source(metadata: Json) -> tuple[str, str]:
    place, title = text(metadata.get("url") or metadata.get("source")), text(metadata.get("title"))
    if place.startswith(("https://", "http://")):
        return title, place
    # A path on the server, or "blob" for an upload.
    name = "" if place == "blob" else re.split(r"[/\\]", place)[-1]
    return title or name, ""


def _approval(action: Json) -> Iterator[Output]:
    """An agentflow waits at a Human Input node."""
    node = mapping(action.get("data"))
    if node_id := text(node.get("nodeId")):
        yield blocks.Confirmation(
            text(node.get("nodeLabel")),
            blocks.Choice("Confirm", payload={"type": "proceed", "startNodeId": node_id}),
            blocks.Choice("Cancel", payload={"type": "reject", "startNodeId": node_id}),
        )


def _decoded(value: Any) -> Any:
    """Some values come as JSON in a string, even twice over."""
    with contextlib.suppress(VendorError):
        for _ in range(2):
            value = loose.parse(value) if isinstance(value, str) else value
    return value
