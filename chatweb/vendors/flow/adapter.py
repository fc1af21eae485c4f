import asyncio
import base64
import contextlib
import math
import secrets
import time

from chatweb.events import inputs
from chatweb.events.messages import Author
from chatweb.events.outputs import EndMessage, NewMessage, Status
from chatweb.vendors.base import Adapter, Context, Outputs
from chatweb.vendors.errors import VendorError
from chatweb.vendors.loose import Json, mapping, mappings, text

from . import templates, visitor
from .connection import RECEIPTS, Connection
from .settings import FlowSettings, FlowState

# Nothing marks the end of a reply, or that none is coming.
TYPING_SECONDS = 8.0


class Flow(Adapter[FlowSettings, FlowState]):
    """A turn ends at the delivery receipt. Every reply, prompted or not, comes through `listen`."""

    label = "Flow.ai"
    settings_type = FlowSettings
    state_type = FlowState
    features = frozenset({"greeting", "typing"})
    history_characters = 0

    def __init__(self, settings: FlowSettings, state: FlowState, context: Context) -> None:
        super().__init__(settings, state, context)
        state.thread_id = state.thread_id or _new_thread_id(settings.client_id)
        # Flow.ai replays nothing, so the socket waits for replies even when no tab is open.
        self.linger_seconds = settings.idle_seconds
        self._connection = Connection(settings, state, context)
        self._typing_until = math.inf
        self._last_speech = ""

    async def reply(self, input: inputs.Input) -> Outputs:
        if isinstance(input, inputs.Utterance):
            await self._deliver({"speech": input.text})
        elif isinstance(input, inputs.Press):
            await self._deliver(input.payload)
        elif event := self.settings.opening_event:
            await self._deliver(templates.attachment("event", event, eventType="OPENING"))
        else:
            await self._connection.open()
            self.state.active_at = time.time()
        return
        yield

    async def resume(self) -> Outputs:
        if self.state.with_person and not self.listening:
            yield self._with_person(False)
        self.state.active_at = time.time()

    @property
    def listening(self) -> bool:
        return time.time() < self._idle_at or not self._connection.inbox.empty()

    async def listen(self) -> Outputs:
        inbox = self._connection.inbox
        while self.listening:
            if inbox.empty():
                async with asyncio.timeout(self.timeout):
                    await self._connection.open()
            item: Json | VendorError = {}
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(self._idle_at, self._typing_until) - time.time()):
                    item = await inbox.get()
            if isinstance(item, VendorError):
                yield self._typing(False)
                raise item
            async for output in self._show(item):
                yield output
            if time.time() >= self._typing_until:
                yield self._typing(False)
        # Flow.ai never says that its agent has left, so a chat that has gone idle counts as that.
        if self.state.with_person:
            yield self._with_person(False)

    async def signal(self, signal: inputs.Signal) -> None:
        if isinstance(signal, inputs.LinkOpened):
            await self._deliver(signal.payload)
        elif isinstance(signal, inputs.Typing):
            who = {"clientId": self.settings.client_id, "threadId": self.state.thread_id}
            originator = visitor.originator(self.context.visitor)
            await self._connection.tell("activity.user.typing", {**who, "originator": originator})

    async def close(self) -> None:
        await self._connection.close()

    async def check(self) -> str:
        await self._connection.confirm_open()
        return "Flow.ai opened a socket and answered a ping."

    @property
    def _idle_at(self) -> float:
        return self.state.active_at + self.settings.idle_seconds

    async def _deliver(self, message: Json) -> None:
        who, message = self.context.visitor, dict(message)
        metadata = visitor.metadata(who, self.context.page, message.pop("params", {}))
        self._last_speech = message["speech"]
        await self._connection.open()
        self.state.active_at = time.time()
        await self._connection.deliver(
            {**message, "originator": visitor.originator(who), "metadata": metadata}
        )

    async def _show(self, frame: Json) -> Outputs:
        kind, payload = frame.get("type"), mapping(frame.get("payload"))
        if payload.get("threadId") not in (None, self.state.thread_id):
            return
        if kind == "agent.typing" or (kind in RECEIPTS and not self.state.with_person):
            yield self._typing(True)
        elif kind in ("message.received", "activities.created"):
            self.state.active_at = time.time()
            for message in mappings(payload.get("messages")):
                sender = mapping(message.get("originator") or payload.get("originator"))
                if sender.get("role") != "external" or message.get("fallback") != self._last_speech:
                    async for output in self._show_message(message, sender):
                        yield output
            yield self._typing(False)

    async def _show_message(self, message: Json, sender: Json) -> Outputs:
        profile = mapping(sender.get("profile"))
        name = text(profile.get("fullName")) or text(sender.get("name"))
        if (person := sender.get("role") not in (None, "bot", "system")) != self.state.with_person:
            yield self._with_person(person)
        author = Author("" if name == "system" else name, text(profile.get("picture")))
        start = NewMessage("agent" if self.state.with_person else "bot", author)
        yield start
        for delay, blocks in templates.steps(message, self.context.visitor.identity.profile):
            if delay:
                yield start
                yield Status(typing=True)
                await asyncio.sleep(delay)
            for block in blocks:
                yield block
        yield EndMessage()

    def _with_person(self, person: bool) -> Status:
        self.state.with_person = person
        return Status(handover="assigned" if person else "none")

    def _typing(self, typing: bool) -> Status:
        self._typing_until = time.time() + TYPING_SECONDS if typing else math.inf
        return Status(typing=typing)


def _new_thread_id(client_id: str) -> str:
    """In the shape that the vendor's SDK makes: the client id holds the channel's."""
    channel = ""
    with contextlib.suppress(ValueError):
        channel = base64.b64decode(client_id + "==").decode("ascii").partition("|")[2]
    return secrets.token_hex(16) + (f"|{channel}" if channel and channel.isprintable() else "")
