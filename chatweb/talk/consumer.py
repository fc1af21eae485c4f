"""The WebSocket that carries a visit."""

import asyncio
import contextlib
from typing import Any

from channels.consumer import get_handler_name
from channels.generic.websocket import AsyncWebsocketConsumer

from chatweb.conversations.hub import current_hub

from .access import Peer
from .visit import Visit

# From 4400 to 4499 reconnecting is pointless; after any other code the widget comes back.
CLOSE_CODES = {"unauthorized": 4401, "origin": 4403, "no_hello": 4008, "too_fast": 4029}
TRY_AGAIN = 4000


class ChatConsumer(AsyncWebsocketConsumer):
    # The hub holds one channel for the whole process, so a socket needs none of its own.
    channel_layer_alias = ""

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        self.visit = Visit(await current_hub(), _peer(scope), scope)
        self._sender: asyncio.Task[None] | None = None
        try:
            await super().__call__(scope, receive, send)
        finally:
            self.visit.leave()
            if self._sender:
                self._sender.cancel()

    async def dispatch(self, message: Any) -> None:
        # Channels would hop to a thread for each frame, to tidy connections that we never use.
        await getattr(self, get_handler_name(message))(message)

    async def connect(self) -> None:
        await self.accept()
        await self.visit.open()
        self._sender = asyncio.create_task(self._send_frames())

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        await self.visit.receive(text_data)

    async def _send_frames(self) -> None:
        outbox = self.visit.outbox
        # Each server raises an error of its own for a socket that has just closed.
        with contextlib.suppress(Exception):
            async for frame in outbox:
                await self.send(frame)
        with contextlib.suppress(Exception):
            await self.close(CLOSE_CODES.get(getattr(outbox.closed_by, "code", ""), TRY_AGAIN))


def _peer(scope: Any) -> Peer:
    headers = {name: value.decode("latin-1") for name, value in scope["headers"]}
    return Peer(
        headers.get(b"origin", ""), headers.get(b"host", ""), (scope.get("client") or [""])[0]
    )
