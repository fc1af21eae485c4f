"""Flow.ai's WebSocket API: single-use addresses, an idle time-out, and a secret per thread."""

import asyncio
import contextlib
import json
import secrets
import time

from aiohttp import WSMsgType, web

from . import flow_script as script
from .base import Json, StandIn

CLIENT_ID = "c3RhbmQtaW58Y2hhbm5lbC0x"
BOT = {"userId": "flowai|system", "name": "system", "role": "bot"}


class FlowStandIn(StandIn):
    def __init__(self) -> None:
        super().__init__()
        self.idle_seconds = 50.0
        self.address_seconds = 60.0
        self.sockets: dict[web.WebSocketResponse, str] = {}
        self.connects = 0
        self.pings = 0
        self._addresses: dict[str, tuple[str, float]] = {}
        self._session_ids: set[str] = set()
        self._secrets: dict[str, str] = {}
        self._later: set[asyncio.Task[None]] = set()
        self.app.router.add_get("/socket.info", self._socket_info)
        self.app.router.add_get("/ws/{token}", self._socket)

    def gateway_parameters(self) -> Json:
        return {"baseAddress": self.address, "clientId": CLIENT_ID, "openingEvent": "WELCOME"}

    async def push(self, thread: str, frame: Json) -> None:
        for socket in [socket for socket, owner in self.sockets.items() if owner == thread]:
            with contextlib.suppress(ConnectionError):
                await socket.send_json(frame)

    async def say(self, thread: str, *messages: Json, originator: Json = BOT) -> None:
        payload = {"threadId": thread, "originator": originator, "messages": messages}
        await self.push(thread, {"type": "message.received", "payload": payload})

    async def person_says(self, thread: str, words: str) -> None:
        profile = {"picture": f"{self.media}/avatar-support.svg"}
        message = {"fallback": words, "responses": [script.template("text", text=words)]}
        await self.say(
            thread, message, originator={"name": "Support", "role": "user", "profile": profile}
        )

    async def _socket_info(self, request: web.Request) -> web.Response:
        session_id = request.query.get("sessionId", "")
        thread = request.headers.get("x-flowai-threadid", "")
        problem = ""
        if request.query.get("clientId") != CLIENT_ID:
            problem = "Invalid clientId"
        elif not session_id or session_id in self._session_ids:
            problem = "Each call needs a new sessionId"
        elif request.headers.get("x-flowai-secret") != self._secrets.get(thread):
            problem = "Wrong secret for this thread"
        if problem:
            return web.json_response(
                {"status": "error", "payload": {"message": problem}}, status=400
            )
        self._session_ids.add(session_id)
        token = secrets.token_hex(16)
        self._addresses[token] = (thread, time.monotonic() + self.address_seconds)
        secret = self._secrets.setdefault(thread, secrets.token_hex(16))
        endpoint = f"{self.address.replace('http', 'ws', 1)}/ws/{token}"
        return web.json_response(
            {"status": "ok", "secret": secret, "payload": {"endpoint": endpoint}}
        )

    async def _socket(self, request: web.Request) -> web.StreamResponse:
        thread, deadline = self._addresses.pop(request.match_info["token"], ("", 0))
        if time.monotonic() > deadline or "Origin" not in request.headers:
            raise web.HTTPForbidden
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        self.sockets[socket] = thread
        self.connects += 1
        try:
            with contextlib.suppress(TimeoutError):
                while (message := await socket.receive(self.idle_seconds)).type is WSMsgType.TEXT:
                    await self._receive(socket, thread, json.loads(message.data))
        finally:
            del self.sockets[socket]
        await socket.close()
        return socket

    async def _receive(self, socket: web.WebSocketResponse, thread: str, frame: Json) -> None:
        if frame["type"] == "ping":
            self.pings += 1
            await socket.send_json({"type": "pong"})
            return
        self.received.append(frame)
        if frame["type"] != "message.send":
            return
        payload = frame["payload"]
        valid = payload.get("threadId") == thread and payload.get("nonce") == self._secrets[thread]
        if not valid or payload.get("speech") in (None, "", "error"):
            await socket.send_json({"type": "error", "message": "This message was refused."})
            return
        receipt = {name: payload.get(name) for name in ("threadId", "traceId", "speech")}
        await socket.send_json({"type": "message.delivered", "payload": receipt})
        task = asyncio.create_task(self._answer(thread, payload))
        self._later.add(task)
        task.add_done_callback(self._later.discard)

    async def _answer(self, thread: str, payload: Json) -> None:
        await self.pause(8)
        said, attachment = payload["speech"], payload.get("attachment")
        if attachment and attachment["payload"].get("name") == "WELCOME":
            responses = [script.text("Hello! I am a **stand-in** for Flow.ai.")]
        elif attachment:
            name = next(iter(attachment["payload"].values()))
            responses = [script.text(f"The {attachment['type']} {name} ran.")]
        elif said.lower() == "person":
            await self.say(
                thread, {"fallback": "Hidden", "responses": [script.template("handover")]}
            )
            await self.push(thread, {"type": "agent.typing"})
            await self.pause(50)
            await self.person_says(thread, "Hello, a person here. How can I help?")
            return
        else:
            responses = script.answer(said.lower(), self.media) or [
                script.text(f"You said: {said}")
            ]
        silent = {"fallback": "This is never shown.", "silent": True, "responses": []}
        await self.say(thread, silent, {"fallback": said, "responses": responses})
