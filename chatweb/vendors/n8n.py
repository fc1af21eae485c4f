"""n8n's Chat Trigger. The workflow chooses between one JSON answer and a stream."""

import base64
import contextlib
from collections.abc import Iterator
from typing import Annotated

from yarl import URL

from chatweb.events.inputs import Input
from chatweb.events.outputs import Delta, NewMessage, Output

from . import briefing, loose, rich
from .base import Context, Outputs
from .errors import VendorError, cut_short
from .loose import Json, mapping, text
from .remote import RemoteBot, Thread, failure, no_answer, words
from .settings import Settings, Timeout, setting

UNPUBLISHED = "n8n has no chat at this address. Publish the workflow, and copy its Chat URL."


class N8nSettings(Settings, kw_only=True, frozen=True):
    base_address: Annotated[
        str, setting("Base address", "The Chat Trigger's Chat URL, ending in /chat.", "address")
    ]
    username: Annotated[
        str, setting("User name", "If the trigger uses Basic Auth.", pattern=r"^[^:]*$")
    ] = ""
    api_key: Annotated[
        str, setting("Password or key", "Without a user name, sent as a bearer token.", "secret")
    ] = ""
    timeout: Timeout = 120


class N8n(RemoteBot[N8nSettings, Thread]):
    label = "n8n"
    settings_type = N8nSettings

    @property
    def headers(self) -> dict[str, str]:
        if not self.settings.username:
            return super().headers
        pair = f"{self.settings.username}:{self.settings.api_key}"
        return {"Authorization": f"Basic {base64.b64encode(pair.encode()).decode()}"}

    async def reply(self, input: Input) -> Outputs:
        body = {
            "action": "sendMessage",
            "sessionId": self.thread,
            "chatInput": words(input),
            "metadata": briefing.nested(self.context, input),
        }
        reply = _Reply(self.context)
        async with await self.call("POST", self.settings.base_address, body) as response:
            async for item in response.objects():
                for output in reply.feed(item):
                    reply.answered |= not isinstance(output, NewMessage)
                    yield output
        reply.finish()

    async def check(self) -> str:
        """A preflight, since any other request may run the workflow."""
        url = self.settings.base_address
        # n8n looks the address up only for a request that has an origin.
        preflight = {"Origin": str(URL(url).origin()), "Access-Control-Request-Method": "POST"}
        response = await self.context.http.request("OPTIONS", url, headers=self.headers | preflight)
        async with response:
            if not response.ok and response.status != 404:
                raise await response.error()
            if "POST" not in response.headers.get("Access-Control-Allow-Methods", ""):
                raise VendorError("unavailable", UNPUBLISHED)
        return "n8n has a workflow here. Send a message to try the password and the chat itself."


class _Reply:
    def __init__(self, context: Context) -> None:
        self.answered = False
        self._context = context
        self._running = 0
        self._streamed = False
        self._fresh = True
        self._error: VendorError | None = None

    def feed(self, item: Json) -> Iterator[Output]:
        match item.get("type"):
            case "begin":
                self._running += 1
                self._fresh = True
                yield NewMessage()
            case "item" if content := text(item.get("content")):
                yield from self._content(content)
            case "end":
                self._running = max(self._running - 1, 0)
            case "error":
                # Not yet the end: the workflow may have a branch for errors.
                self._running = max(self._running - 1, 0)
                self._error = failure("n8n", item.get("content") or item)
            case _ if item.get("executionStarted"):
                problem = "The response mode “Using Response Nodes” is not supported."
                raise VendorError("bad_reply", problem, final=True)
            case _ if not self._streamed:
                yield from self._whole(item)

    def finish(self) -> None:
        if self._error:
            raise self._error
        if self._running:
            raise cut_short()
        if not self.answered:
            advice = (
                "The last node must give `output` or `text`; in streaming mode, a node must stream."
            )
            raise no_answer("n8n", advice)

    def _content(self, content: str) -> Iterator[Output]:
        whole: list[Output] = []
        if self._fresh and content.startswith(("{", "[")):
            # "Respond to Webhook" streams its JSON as one piece of text.
            items: list[Json] = []
            with contextlib.suppress(VendorError):
                items = loose.mappings(loose.parse(content))
            whole = [output for item in items for output in self._whole(item)]
        self._streamed, self._fresh, self._error = True, False, None
        yield from whole or [Delta(content)]

    def _whole(self, item: Json) -> Iterator[Output]:
        # With a structured output parser, an agent's `output` is an object.
        message = item | mapping(item.get("output"))
        said = text(message.get("output")) or message.get("text")
        outputs = list(rich.read(message | {"text": said}, self._context))
        if not outputs and item.get("error"):
            self._error = failure("n8n", item)
        yield from outputs
