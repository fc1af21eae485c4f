"""The load's side of each server's socket protocol."""

import asyncio
import itertools
import uuid
from dataclasses import dataclass, field
from typing import Any

import aiohttp
import msgspec

from .model import microseconds

Socket = aiohttp.ClientWebSocketResponse[Any]


@dataclass
class Reply:
    asked_at: int
    done: asyncio.Future[None]
    # Milliseconds.
    first_token: float = 0
    delays: list[float] = field(default_factory=list)
    tokens: list[int] = field(default_factory=list)


class Visitor:
    """Speaks chatweb's frames, which the relay borrows."""

    def __init__(self, socket: Socket) -> None:
        self.socket = socket
        self.ready = asyncio.Event()
        # The messages of the last snapshot.
        self.history: list[dict[str, Any]] = []
        self._reply: Reply | None = None
        self._reader = asyncio.create_task(self._read())

    async def ask(self, count: int, rate: int | None = None) -> Reply:
        """Raises unless the reply arrives whole and in order."""
        reply = await self.turn(f"{count}@{rate}" if rate else str(count))
        steps = {later - earlier for earlier, later in itertools.pairwise(reply.tokens)}
        if len(reply.tokens) != count or len(steps) > 1:
            raise RuntimeError(f"A reply of {count} tokens arrived with {len(reply.tokens)}.")
        return reply

    def expect(self) -> Reply:
        self._reply = Reply(microseconds(), asyncio.get_running_loop().create_future())
        return self._reply

    async def turn(self, text: str) -> Reply:
        reply = self.expect()
        await self.socket.send_str(self._message(text))
        await asyncio.wait_for(reply.done, 120)
        return reply

    async def close(self) -> None:
        await self.socket.close()
        await self._reader

    def _message(self, text: str) -> str:
        return msgspec.json.encode({"type": "send", "id": uuid.uuid4().hex, "text": text}).decode()

    async def _read(self) -> None:
        async for message in self.socket:
            await self._receive(message.data)

    async def _receive(self, data: str) -> None:
        frame = msgspec.json.decode(data)
        if frame["type"] == "message.delta":
            self._tokens(frame["text"])
        elif frame["type"] == "snapshot" and self._reply and not self._reply.done.done():
            # A process that had to refill a gap sends the reply so far.
            self._reply.tokens = []
            for block in (
                frame["messages"][-1]["blocks"] if frame["messages"][-1]["role"] == "bot" else ()
            ):
                self._tokens(block["text"])
            if self._reply.tokens and not frame["state"].get("turn"):
                self._finish()
        elif frame["type"] == "snapshot":
            self.history = frame["messages"]
        elif frame["type"] == "heartbeat":
            self.ready.set()
        elif frame["type"] == "error" or frame.get("status") not in (None, "ok"):
            self._finish(RuntimeError(data))
        elif frame["type"] == "turn.end" and self._reply and self._reply.first_token:
            self._finish()

    def _tokens(self, text: str) -> None:
        if reply := self._reply:
            now = microseconds()
            reply.first_token = reply.first_token or (now - reply.asked_at) / 1000
            for token in map(int, filter(str.isdecimal, text.split())):
                reply.tokens.append(token)
                reply.delays.append((now - token) / 1000)

    def _finish(self, error: Exception | None = None) -> None:
        if self._reply and not self._reply.done.done():
            self._reply.done.set_exception(error) if error else self._reply.done.set_result(None)


class ChainlitVisitor(Visitor):
    """Socket.IO over a bare WebSocket, as Chainlit's own front end speaks it."""

    def _message(self, text: str) -> str:
        message = {"id": str(uuid.uuid4()), "name": "User", "type": "user_message", "output": text}
        return _packet("42", ["client_message", {"message": {**message, "createdAt": ""}}])

    async def _receive(self, data: str) -> None:
        if data.startswith("42"):
            name, *payload = msgspec.json.decode(data[2:])
            if name == "stream_token":
                self._tokens(payload[0]["token"])
            elif name == "stream_start":
                self._tokens(payload[0]["output"])
            elif name == "update_message" and payload[0]["type"] == "assistant_message":
                self._finish()
            elif name == "update_message":
                self.ready.set()  # on_chat_start has run
        elif data == "2":
            await self.socket.send_str("3")
        elif data.startswith("0"):
            who = {"sessionId": str(uuid.uuid4()), "clientType": "webapp", "userEnv": "{}"}
            await self.socket.send_str(_packet("40", who))
        elif data.startswith("40"):
            await self.socket.send_str(_packet("42", ["connection_successful"]))


def _packet(kind: str, value: object) -> str:
    return kind + msgspec.json.encode(value).decode()
