"""Plugix's Chat API: sessions, tool calls and the confirmation flow."""

import json
import secrets
from collections import deque
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime

from aiohttp import web

from .base import Json, StandIn, json_body, start_stream, words

API_KEY = "plx_live_standin4e7a90c2d615"
PLATFORM = "pimcore"


class PlugixStandIn(StandIn):
    def __init__(self) -> None:
        super().__init__()
        # The vendor has only announced streaming, so a stand-in may lack it too.
        self.streams = True
        self.sessions: dict[str, Json] = {}
        self.saves = 0
        # Answers to give first, each a status and an `error` object.
        self.failures: deque[tuple[int, Json]] = deque()
        self.app.middlewares.append(self._authenticate)
        self.app.add_routes(
            [
                web.get("/v1/health", self._health),
                web.get("/v1/mcp/status", self._connections),
                web.post("/v1/chat/message", self._message),
                web.post("/v1/chat/message/stream", self._message),
                web.get("/v1/chat/sessions", self._list),
                web.get("/v1/chat/sessions/{id}", self._session),
                web.delete("/v1/chat/sessions/{id}", self._session),
            ]
        )

    def gateway_parameters(self) -> Json:
        return {"baseAddress": self.address, "apiKey": API_KEY, "platform": PLATFORM}

    @web.middleware
    async def _authenticate(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if request.headers.get("Authorization") != f"Bearer {API_KEY}":
            return _failure(401, code="UNAUTHORIZED", message="Invalid API key")
        if self.failures:
            status, error = self.failures.popleft()
            return _failure(status, **error)
        return await handler(request)

    async def _health(self, request: web.Request) -> web.Response:
        return _success(status="ok")

    async def _connections(self, request: web.Request) -> web.Response:
        return _success(hasActiveConnections=True, platforms=[PLATFORM], connectionCount=1)

    async def _list(self, request: web.Request) -> web.Response:
        sessions = [
            {name: session[name] for name in ("id", "platform", "createdAt")}
            | {"messageCount": len(session["messages"])}
            for session in self.sessions.values()
        ]
        return _success(sessions=sessions)

    async def _session(self, request: web.Request) -> web.Response:
        session = self.sessions.get(request.match_info["id"])
        if session is None:
            return _failure(404, code="NOT_FOUND", message="Unknown session")
        if request.method == "GET":
            return _success(session=session)
        del self.sessions[session["id"]]
        return _success(deleted=True)

    async def _message(self, request: web.Request) -> web.StreamResponse:
        stream = request.path.endswith("/stream")
        if stream and not self.streams:
            raise web.HTTPNotFound
        body = await json_body(request)
        if (
            not body
            or not body.get("message")
            or body.keys() - {"message", "sessionId", "platform"}
        ):
            return _failure(400, code="VALIDATION_ERROR", message="Bad request body")
        if body.get("platform", PLATFORM) != PLATFORM:
            return _failure(400, code="NO_CONNECTION", message=f"None for {body['platform']}")
        if "sessionId" in body and body["sessionId"] not in self.sessions:
            return _failure(404, code="NOT_FOUND", message="Unknown session")
        self.received.append(body | {"stream": stream})
        session_id = body.get("sessionId") or f"sess_{secrets.token_hex(3)}"
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        session = self.sessions.setdefault(
            session_id, {"id": session_id, "platform": PLATFORM, "createdAt": now, "messages": []}
        )
        data = self._answer(session, body["message"])
        session["messages"] += [
            {"role": "user", "content": body["message"]},
            {
                "role": "assistant",
                "content": data["response"],
                "toolCalls": data.get("toolCalls", []),
            },
        ]
        data |= {"sessionId": session_id, "usage": {"inputTokens": 88, "outputTokens": 12}}
        await self.pause(8)
        return await self._stream(request, data) if stream else _success(**data)

    def _answer(self, session: Json, message: str) -> Json:
        said, asked = message.lower(), session.pop("asked", False)
        if asked and said.startswith("yes"):
            self.saves += 1
            call = {"tool": "save_descriptions", "result": {"updated": 3}}
            return {"response": "Done: three descriptions were saved.", "toolCalls": [call]}
        if asked:
            return {"response": "All right, nothing was changed."}
        if "rewrite" in said:
            session["asked"] = True
            action = {"tool": "save_descriptions", "items": [1, 2, 3], "requiresConfirmation": True}
            return {
                "response": "I have three new descriptions. Save them?",
                "pendingAction": action,
            }
        if "stock" in said:
            call = {
                "tool": "get_products",
                "input": {"category": "Kettles"},
                "result": {"count": 3},
            }
            return {"response": "**Three** kettles are in stock.", "toolCalls": [call]}
        if "orders" in said:
            call = {"tool": "get_orders", "error": "Timed out at db-internal-7"}
            return {"response": "The order system did not answer.", "toolCalls": [call]}
        return {"response": f"You said: {message}"}

    async def _stream(self, request: web.Request, data: Json) -> web.StreamResponse:
        events = [{"type": "text", "content": word} for word in words(data.pop("response"))]
        events += [{"type": "tool_call", **call} for call in data.pop("toolCalls", [])]
        response = await start_stream(request, "text/event-stream")
        for event in (*events, {"type": "done", **data}):
            # As in the vendor's example, no blank line follows an event.
            await response.write(f"data: {json.dumps(event)}\n".encode())
            await self.pause()
        return response


def _success(**data: object) -> web.Response:
    return web.json_response({"success": True, "data": data})


def _failure(status: int, **error: object) -> web.Response:
    return web.json_response({"success": False, "error": error}, status=status)
