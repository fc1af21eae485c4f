"""Carries events and commands between processes over the channel layer, which may drop any."""

import asyncio
import contextlib
import logging
import secrets
from collections.abc import Awaitable, Callable, Collection
from typing import Any
from uuid import UUID

import msgspec
from channels.layers import BaseChannelLayer

from chatweb import crypto
from chatweb.conversations.rules.commands import NOBODY, Actor, Command
from chatweb.conversations.running.bell import Ring
from chatweb.conversations.tasks import Tasks
from chatweb.events.server_frames import Error

from .fanout import Events, Fanout

logger = logging.getLogger(__name__)

ANSWER_SECONDS = 3.0
LAYER_SECONDS = 2.0
# Each takes a connection, and redis-py refuses the 101st.
CALLS_AT_ONCE = 16
INBOXES = "chatweb-inboxes"


class Ask(msgspec.Struct, tag="ask"):
    room: UUID
    command: Command
    actor: Actor
    sender: str
    token: str


class Answer(msgspec.Struct, tag="answer"):
    token: str
    owned: bool
    error: Error | None = None


class Rings(msgspec.Struct, tag="rings"):
    rings: list[Ring]


class Relay:
    """One channel for the whole process, in the group of each conversation that it watches."""

    def __init__(self, layer: BaseChannelLayer, name: str, tasks: Tasks) -> None:
        self._layer = layer
        self._name = name
        self._tasks = tasks
        self.fanout = Fanout(name, tasks, self._send_to_group, self._send)
        self._waiting: dict[str, asyncio.Future[Answer]] = {}
        self._healthy = True
        self._failures = 0
        # Apart, so that a crowd that arrives or leaves holds up nobody's tokens.
        self._sending = asyncio.Semaphore(CALLS_AT_ONCE)
        self._grouping = asyncio.Semaphore(CALLS_AT_ONCE)

    async def watch(self, room: UUID) -> None:
        """In a long queue the caller goes on meanwhile, and the patrol covers for the group."""
        joining = self._attempt(self._grouping, self._layer.group_add, room.hex, self._name)
        await asyncio.wait([self._tasks.start(joining)], timeout=LAYER_SECONDS)

    async def watch_inboxes(self) -> None:
        await self._attempt(self._grouping, self._layer.group_add, INBOXES, self._name)

    def ring(self, rings: Collection[Ring]) -> None:
        self._tasks.start(self._send_to_group(INBOXES, Rings(list(rings))))

    async def works(self) -> bool:
        return await self._attempt(
            asyncio.Semaphore(), self._layer.group_discard, "probe", self._name
        )

    async def unwatch(self, room: UUID) -> None:
        self.fanout.forget(room)
        await self._attempt(self._grouping, self._layer.group_discard, room.hex, self._name)

    async def ask(
        self, holder: str, room: UUID, command: Command, actor: Actor = NOBODY
    ) -> Answer | None:
        token = secrets.token_hex(8)
        self._waiting[token] = asyncio.get_running_loop().create_future()
        try:
            if await self._send(holder, Ask(room, command, actor, self._name, token)):
                with contextlib.suppress(TimeoutError):
                    return await asyncio.wait_for(self._waiting[token], ANSWER_SECONDS)
            return None
        finally:
            del self._waiting[token]

    async def answer(self, ask: Ask, owned: bool, error: Error | None = None) -> None:
        await self._send(ask.sender, Answer(ask.token, owned, error))

    async def receive_forever(self, handle: Callable[[Events | Ask | Rings], None]) -> None:
        while True:
            try:
                wrapped = await self._layer.receive(self._name)
                if wrapped["from"] == self._name:
                    continue
                message = crypto.unseal(wrapped["sealed"], Events | Ask | Answer | Rings)
                if not isinstance(message, Answer):
                    handle(message)
                elif (waiting := self._waiting.get(message.token)) and not waiting.done():
                    waiting.set_result(message)
            except Exception as error:
                self._report(error)
                await asyncio.sleep(0.5)

    async def _send(self, process: str, message: Events | Ask | Answer) -> bool:
        return await self._attempt(self._sending, self._layer.send, process, self._wrap(message))

    async def _send_to_group(self, group: str, message: Events | Rings) -> bool:
        return await self._attempt(
            self._sending, self._layer.group_send, group, self._wrap(message)
        )

    def _wrap(self, message: Events | Ask | Answer | Rings) -> dict[str, Any]:
        # Encrypted, since Redis may write its queues to disk.
        return {"type": "chatweb", "from": self._name, "sealed": crypto.seal(message)}

    async def _attempt(
        self, places: asyncio.Semaphore, call: Callable[..., Awaitable[object]], *arguments: object
    ) -> bool:
        """Each layer raises errors of its own; to us they all mean a dropped message."""
        failures = self._failures
        try:
            async with places:
                # Otherwise each in the queue would wait out the same fault in turn.
                if self._failures != failures and not self._healthy:
                    return False
                async with asyncio.timeout(LAYER_SECONDS):
                    await call(*arguments)
        except Exception as error:
            self._report(error)
            return False
        self._healthy = True
        return True

    def _report(self, error: Exception) -> None:
        if self._healthy:
            logger.warning("The channel layer failed: %r", error)
        self._healthy = False
        self._failures += 1
