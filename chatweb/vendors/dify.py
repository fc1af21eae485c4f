"""Dify's service API, for chatbots, agents and chatflows."""

import asyncio
import contextlib
from collections.abc import Iterator
from typing import Annotated
from urllib.parse import quote, urljoin

from chatweb.events import blocks
from chatweb.events.inputs import Input, Signal, Thumbed
from chatweb.events.outputs import Delta, NewMessage, Output, Rewrite, Trouble, Usage

from . import briefing, rich
from .base import Outputs
from .errors import VendorError, cut_short
from .http import Response
from .loose import Json, count, mapping, mappings, text
from .remote import RemoteBot, Thread, Thumbs, beside, failure, no_answer, words
from .settings import Settings, Timeout, setting
from .thinking import ThinkTags

RATINGS = {"up": "like", "down": "dislike"}
STOP_SECONDS = 1
SUGGEST_SECONDS = 10


class DifySettings(Settings, kw_only=True, frozen=True):
    base_address: Annotated[
        str, setting("Base address", "The API server, such as https://api.dify.ai/v1.", "address")
    ]
    api_key: Annotated[str, setting("API key", "The app's own; it starts with app-.", "secret")]
    suggestions: Annotated[
        bool, setting("Suggest questions", "As buttons. The app needs its Follow-up feature on.")
    ] = False
    thumbs: Thumbs = True
    timeout: Timeout = 60


class DifyState(Thread):
    """`id` is Dify's `user`."""

    conversation_id: str = ""


class Dify(RemoteBot[DifySettings, DifyState]):
    label = "Dify"
    settings_type = DifySettings
    state_type = DifyState

    async def reply(self, input: Input) -> Outputs:
        reply = _Reply(self.settings)
        try:
            async with await self._send(input) as response:
                async for event in response.objects():
                    if conversation_id := text(event.get("conversation_id")):
                        self.state.conversation_id = conversation_id
                    for output in reply.feed(event):
                        yield output
                    if reply.complete:
                        break
        except asyncio.CancelledError:
            await self._stop(reply.task_id)
            raise
        if not reply.complete and reply.task_id:
            raise cut_short()
        if not reply.answered:
            raise no_answer(self.label, "A chatflow must reach an Answer node.")
        if self.settings.suggestions and reply.message_id:
            for output in await self._suggestions(reply.message_id):
                yield output

    async def signal(self, signal: Signal) -> None:
        if isinstance(signal, Thumbed):
            rating = {"rating": RATINGS.get(signal.thumb), "content": signal.comment or None}
            url = self._url("messages", signal.reference, "feedbacks")
            await self.fetch("POST", url, {"user": self.thread, **rating})

    async def forget(self) -> None:
        if self.state.conversation_id:
            url = self._url("conversations", self.state.conversation_id)
            try:
                await self.fetch("DELETE", url, {"user": self.thread})
            except VendorError as error:
                if not _is_gone(error):
                    raise

    async def check(self) -> str:
        app = await self.fetch("GET", self._url("info"))
        if "name" not in app:
            raise VendorError("bad_reply", "This is not Dify's API.")
        if app.get("mode") in ("workflow", "completion"):
            problem = "This app cannot chat. Use the key of a chatbot, an agent or a chatflow."
            raise VendorError("unavailable", problem, final=True)
        return f"The key is for Dify's app “{text(app['name'])}”."

    async def _send(self, input: Input) -> Response:
        url = self._url("chat-messages")
        body = {
            "query": words(input),
            "inputs": briefing.flat(self.context, input),
            "user": self.thread,
            # Agents have no other mode.
            "response_mode": "streaming",
            "conversation_id": self.state.conversation_id,
        }
        try:
            return await self.call("POST", url, body)
        except VendorError as error:
            if not (self.state.conversation_id and _is_gone(error)):
                raise
        self.state.conversation_id = ""
        return await self.call("POST", url, body | {"conversation_id": ""})

    async def _stop(self, task_id: str) -> None:
        """Dify goes on spending tokens after the connection has closed."""
        if task_id:
            with contextlib.suppress(VendorError, TimeoutError):
                async with asyncio.timeout(STOP_SECONDS):
                    url = self._url("chat-messages", task_id, "stop")
                    await self.fetch("POST", url, {"user": self.thread})

    async def _suggestions(self, message_id: str) -> list[Output]:
        url = self._url("messages", message_id, "suggested", user=self.thread)
        try:
            async with asyncio.timeout(min(SUGGEST_SECONDS, self.timeout / 2)):
                return [*rich.buttons((await self.fetch("GET", url)).get("data"))]
        except (VendorError, TimeoutError):
            return [Trouble("Dify suggested no questions. Is the app's Follow-up feature on?")]

    def _url(self, *parts: str, **query: str) -> str:
        route = "/".join(quote(part, safe="") for part in parts)
        return beside(self.settings.base_address, "v1/chat-messages", f"v1/{route}", **query)


def _is_gone(error: VendorError) -> bool:
    """A bare 404 may be a proxy's."""
    return error.status == 404 and "conversation not" in error.detail.lower()


class _Reply:
    """Tools and files follow the text: moderation can replace only a text that is in one piece."""

    def __init__(self, settings: DifySettings) -> None:
        self.task_id = self.message_id = ""
        self.complete = self.answered = False
        self._settings = settings
        self._tags = ThinkTags()
        self._after: dict[str, blocks.Block] = {}
        self._replaced = False

    def feed(self, event: Json) -> Iterator[Output]:
        self.task_id = self.task_id or text(event.get("task_id"))
        if not self.message_id and (message_id := text(event.get("message_id"))):
            self.message_id = message_id
            if self._settings.thumbs:
                yield NewMessage(reference=message_id)
        answer, key = text(event.get("answer")), text(event.get("id"))
        match event.get("event"):
            case "message" | "agent_message":
                self.answered |= bool(answer)
                yield from self._tags.feed(answer)
                # Only a whole answer, as from a proxy that asks for one, names the app's mode.
                if "mode" in event:
                    yield from self._end(mapping(event.get("metadata")))
            case "message_replace":
                self._tags, self._replaced, self.answered = ThinkTags(), True, True
                yield Rewrite(answer, "markdown")
            # A step comes again as it grows, and its `thought` repeats the answer.
            case "agent_thought" if (tool := text(event.get("tool"))) and key not in self._after:
                self._after[key] = blocks.ToolCall(tool.replace(";", ", "), "called")
                if self._tags.answer:
                    yield Delta("\n\n")
            case "message_file" if event.get("belongs_to") != "user":
                self._file(key, event)
            case "message_end":
                yield from self._end(mapping(event.get("metadata")))
            case "error":
                raise failure("Dify", event)
            case "workflow_finished" if mapping(event.get("data")).get("status") == "failed":
                raise failure("Dify", event["data"].get("error"))

    def _file(self, key: str, file: Json) -> None:
        if url := text(file.get("url")):
            with contextlib.suppress(ValueError):
                # It is relative unless the server has FILES_URL set.
                url = urljoin(self._settings.base_address, url)
                self._after[key] = (blocks.Image if file.get("type") == "image" else blocks.File)(
                    url
                )
                self.answered = True

    def _end(self, metadata: Json) -> Iterator[Output]:
        self.complete = True
        yield from self._tags.finish()
        if not self._replaced:
            yield from self._after.values()
            cited = mappings(metadata.get("retriever_resources"))
            yield from rich.sources([(text(item.get("document_name")), "") for item in cited])
        if usage := mapping(metadata.get("usage")):
            yield Usage(count(usage.get("prompt_tokens")), count(usage.get("completion_tokens")))
