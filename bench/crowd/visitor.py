"""A visitor who comes back, and sends again what was not acknowledged, as the widget does."""

import asyncio
import contextlib
import random
import time
import uuid

import aiohttp
import msgspec

from bench.visitors import Socket
from chatweb.events import server_frames as frames
from chatweb.events.blocks import Text
from chatweb.events.transcript import Cursor, Transcript

TOKENS = 100
READING_SECONDS = 2, 6
CONNECT_SECONDS = 8

_frames: msgspec.json.Decoder[frames.ServerFrame] = msgspec.json.Decoder(frames.ServerFrame)


class Visitor:
    def __init__(self, http: aiohttp.ClientSession, port: int, key: str) -> None:
        self._http, self.port, self._key = http, port, key
        self.seen = Transcript(Cursor("", 0))
        # When each connection became usable.
        self.arrivals: list[float] = []
        self.online = asyncio.Event()
        self.asked: list[str] = []
        self._unacknowledged = ""
        self._socket: Socket | None = None

    async def stay(self, spare_port: int = 0) -> None:
        """With `spare_port`, it comes back there."""
        failures = 0
        while True:
            with contextlib.suppress(aiohttp.ClientError, OSError):
                await self._visit(CONNECT_SECONDS * min(failures + 1, 6))
            failures = 0 if self.online.is_set() else failures
            self.online.clear()
            self.port = spare_port or self.port
            await asyncio.sleep(min(0.4 * 2**failures, 15) * random.uniform(0.5, 1))
            failures += 1

    async def chat(self, until: asyncio.Event) -> None:
        while not until.is_set():
            await asyncio.sleep(random.uniform(*READING_SECONDS))
            self._unacknowledged = turn = uuid.uuid4().hex
            self.asked.append(turn)
            await self._send()
            while not any(m.turn == turn and m.role == "bot" for m in self.seen.messages[-1:]):
                await asyncio.sleep(0.2)
            while self.seen.state.turn:
                await asyncio.sleep(0.2)

    async def faults(self, *ports: int) -> int:
        """Of the questions: those not shown once, with a whole reply, as they are stored."""
        fresh = Visitor(self._http, next(p for p in ports if p != self.port), self._key)
        reading = asyncio.create_task(fresh.stay())
        await fresh.online.wait()
        reading.cancel()
        messages = self.seen.messages
        if fresh.seen.messages != messages or [m.id for m in messages[::2]] != self.asked:
            return len(self.asked)
        texts = [m.blocks[0] if m.status == "ok" else None for m in messages[1::2]]
        whole = sum(isinstance(text, Text) and len(text.text.split()) == TOKENS for text in texts)
        return len(self.asked) - whole

    async def _visit(self, patience: float) -> None:
        url = f"http://127.0.0.1:{self.port}/ws/v1/chat"
        async with asyncio.timeout(patience) as limit, self._http.ws_connect(url) as self._socket:
            hello = {"type": "hello", "key": self._key, "cursor": str(self.seen.cursor)}
            await self._socket.send_json(hello)
            async for message in self._socket:
                match frame := _frames.decode(message.data):
                    case frames.Snapshot():
                        cursor = Cursor.parse(frame.cursor) or self.seen.cursor
                        self.seen = Transcript(cursor, frame.messages, frame.state)
                    case frames.Heartbeat() if not self.online.is_set():
                        limit.reschedule(None)
                        self.arrivals.append(time.monotonic())
                        self.online.set()
                        await self._send()
                    case frames.Ack():
                        self._unacknowledged = ""
                    case _ if isinstance(frame, frames.Event):
                        self.seen.apply(frame)

    async def _send(self) -> None:
        if self._unacknowledged and self._socket and self.online.is_set():
            with contextlib.suppress(OSError):
                frame = {"type": "send", "id": self._unacknowledged, "text": str(TOKENS)}
                await self._socket.send_json(frame)
