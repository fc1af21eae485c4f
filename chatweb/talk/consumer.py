"""The WebSocket that carries a visit.

Plain ASGI: a Channels consumer would start a task and visit a thread for each frame.
"""

import asyncio
import contextlib
from typing import Any

from chatweb.conversations.hub import current_hub

from .access import Peer
from .outbox import Outbox
from .visit import Visit

# From 4400 to 4499 reconnecting is pointless; after any other code the widget comes back.
CLOSE_CODES = {"unauthorized": 4401, "origin": 4403, "no_hello": 4008, "too_fast": 4029}
TRY_AGAIN = 4000


async def chat_socket(scope: Any, receive: Any, send: Any) -> None:
    hub = await current_hub()
    await receive()
    await send({"type": "websocket.accept"})
    visit = Visit(hub, _peer(scope))
    sender = asyncio.create_task(_send_frames(visit.outbox, send))
    try:
        await visit.open()
        while (message := await receive())["type"] == "websocket.receive":
            await visit.receive(message.get("text"))
            # A quiet visitor would hold their last frame for hours.
            del message
    finally:
        visit.leave()
        sender.cancel()


async def _send_frames(outbox: Outbox, send: Any) -> None:
    # Each server raises an error of its own for a socket that has just closed.
    with contextlib.suppress(Exception):
        async for frame in outbox:
            await send({"type": "websocket.send", "text": frame})
    with contextlib.suppress(Exception):
        code = CLOSE_CODES.get(getattr(outbox.closed_by, "code", ""), TRY_AGAIN)
        await send({"type": "websocket.close", "code": code})


def _peer(scope: Any) -> Peer:
    headers = dict(scope["headers"])
    origin, host = (headers.get(name, b"").decode("latin-1") for name in (b"origin", b"host"))
    return Peer(origin, host, (scope.get("client") or [""])[0])
