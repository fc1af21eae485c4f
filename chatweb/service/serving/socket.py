"""One WebSocket."""

import asyncio
import contextlib
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from chatweb.service.proxy import Application

from .connection import scope_of

MAX_MESSAGE_BYTES = 2**20
# A browser that has sent nothing for this long is pinged, and has half as long to answer.
QUIET_SECONDS = 60
# For a browser to answer our closing.
CLOSE_SECONDS = 2.0


class Socket:
    __slots__ = ("_began", "_closing", "_request", "_socket")

    def __init__(self, request: web.BaseRequest) -> None:
        self._request = request
        self._socket = web.WebSocketResponse(
            heartbeat=QUIET_SECONDS, compress=False, autoclose=False, max_msg_size=MAX_MESSAGE_BYTES
        )
        self._socket.headers["Server"] = "chatweb"
        self._began = self._closing = False

    async def run(self, application: Application) -> web.StreamResponse:
        # A visitor may be gone even before the handshake is answered.
        with contextlib.suppress(ConnectionError):
            await application(scope_of(self._request, "websocket", "ws"), self._receive, self._send)
        if self._closing:
            await self._await_closing()
        refusal = None if self._socket.prepared else {"Server": "chatweb"}
        return web.Response(status=403, headers=refusal) if refusal else self._socket

    async def _receive(self) -> dict[str, Any]:
        if not self._began:
            self._began = True
            return {"type": "websocket.connect"}
        if self._socket.prepared and not self._closing:
            with contextlib.suppress(ConnectionError):
                message = await self._socket.receive()
                if message.type is WSMsgType.TEXT and not self._closing:
                    return {"type": "websocket.receive", "text": message.data}
                if message.type is WSMsgType.BINARY and not self._closing:
                    return {"type": "websocket.receive", "bytes": message.data}
        code = self._socket.close_code or WSCloseCode.ABNORMAL_CLOSURE
        return {"type": "websocket.disconnect", "code": code}

    async def _send(self, message: dict[str, Any]) -> None:
        socket = self._socket
        if self._closing:
            raise ConnectionResetError("The socket is closing.")
        if message["type"] == "websocket.send":
            text = message.get("text")
            await (socket.send_bytes(message["bytes"]) if text is None else socket.send_str(text))
        elif message["type"] == "websocket.accept":
            await socket.prepare(self._request)
        elif socket.prepared:
            await self._begin_closing(message.get("code") or WSCloseCode.OK)

    async def _begin_closing(self, code: int) -> None:
        """aiohttp's `close` would hang up at once. A browser that is still sending would then get
        a reset, and lose the last frames, which say why."""
        self._closing = True
        asyncio.get_running_loop().call_later(CLOSE_SECONDS, self._hang_up)
        await self._socket.send_frame(code.to_bytes(2), WSMsgType.CLOSE)

    async def _await_closing(self) -> None:
        with contextlib.suppress(ConnectionError):
            async for _ in self._socket:
                pass
        self._hang_up()

    def _hang_up(self) -> None:
        if transport := self._request.transport:
            # `close` would wait for a reader that has stopped.
            transport.abort()
