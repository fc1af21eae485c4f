"""Carries events and commands between processes over the channel layer, which may drop any."""

import asyncio
import contextlib
import logging
import secrets
from collections.abc import Awaitable, Callable
from typing import Any
from uuid import UUID

import msgspec
from channels.layers import BaseChannelLayer

from chatweb import crypto
from chatweb.events.server_frames import Error
from chatweb.events.transcript import Cursor

from .commands import Command
from .tasks import Tasks

logger = logging.getLogger(__name__)

ANSWER_SECONDS = 3.0
LAYER_SECONDS = 2.0


class Batch(msgspec.Struct, tag="batch"):
    """Consecutive events, the last of which leads to `cursor`."""

    room: UUID
    cursor: Cursor
    frames: list[str]


class Ask(msgspec.Struct, tag="ask"):
    room: UUID
    command: Command
    address: str
    sender: str
    token: str


class Answer(msgspec.Struct, tag="answer"):
    token: str
    owned: bool
    error: Error | None = None


class Relay:
    """One channel for the whole process, in the group of each conversation that it watches."""

    def __init__(self, layer: BaseChannelLayer, name: str, tasks: Tasks) -> None:
        self._layer = layer
        self._name = name
        self._tasks = tasks
        self._outgoing: dict[UUID, Batch] = {}
        self._sending: set[UUID] = set()
        self._waiting: dict[str, asyncio.Future[Answer]] = {}
        self._healthy = True

    def publish(self, room: UUID, cursor: Cursor, frame: str | None) -> None:
        """Events that come while a batch is under way form the next one."""
        batch = self._outgoing.get(room)
        if batch is None or batch.cursor.epoch != cursor.epoch:
            batch = self._outgoing[room] = Batch(room, cursor, [])
        batch.cursor = cursor
        if frame:
            batch.frames.append(frame)
        if room not in self._sending:
            self._sending.add(room)
            self._tasks.start(self._send_batches(room))

    async def watch(self, room: UUID) -> None:
        await self._attempt(self._layer.group_add(room.hex, self._name))

    async def works(self) -> bool:
        return await self._attempt(self._layer.group_discard("probe", self._name))

    async def unwatch(self, room: UUID) -> None:
        await self._attempt(self._layer.group_discard(room.hex, self._name))

    async def ask(
        self, holder: str, room: UUID, command: Command, address: str = ""
    ) -> Answer | None:
        token = secrets.token_hex(8)
        self._waiting[token] = asyncio.get_running_loop().create_future()
        try:
            ask = self._wrap(Ask(room, command, address, self._name, token))
            if await self._attempt(self._layer.send(holder, ask)):
                with contextlib.suppress(TimeoutError):
                    return await asyncio.wait_for(self._waiting[token], ANSWER_SECONDS)
            return None
        finally:
            del self._waiting[token]

    async def answer(self, ask: Ask, owned: bool, error: Error | None = None) -> None:
        answer = self._wrap(Answer(ask.token, owned, error))
        await self._attempt(self._layer.send(ask.sender, answer))

    async def receive_forever(self, handle: Callable[[Batch | Ask], None]) -> None:
        while True:
            try:
                wrapped = await self._layer.receive(self._name)
                if wrapped["from"] == self._name:
                    continue
                message = crypto.unseal(wrapped["sealed"], Batch | Ask | Answer)
                if not isinstance(message, Answer):
                    handle(message)
                elif (waiting := self._waiting.get(message.token)) and not waiting.done():
                    waiting.set_result(message)
            except Exception as error:
                self._report(error)
                await asyncio.sleep(0.5)

    async def _send_batches(self, room: UUID) -> None:
        try:
            while batch := self._outgoing.pop(room, None):
                await self._attempt(self._layer.group_send(room.hex, self._wrap(batch)))
        finally:
            self._sending.discard(room)

    def _wrap(self, message: Batch | Ask | Answer) -> dict[str, Any]:
        # Encrypted, since Redis may write its queues to disk.
        return {"type": "chatweb", "from": self._name, "sealed": crypto.seal(message)}

    async def _attempt(self, call: Awaitable[object]) -> bool:
        """Each layer raises errors of its own; to us they all mean a dropped message."""
        try:
            async with asyncio.timeout(LAYER_SECONDS):
                await call
        except Exception as error:
            self._report(error)
            return False
        self._healthy = True
        return True

    def _report(self, error: Exception) -> None:
        if self._healthy:
            logger.warning("The channel layer failed: %r", error)
        self._healthy = False
