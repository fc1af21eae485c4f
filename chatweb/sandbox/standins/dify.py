"""Dify's service API for one agent app."""

import asyncio
import json
import uuid
from collections.abc import Awaitable, Callable

from aiohttp import web

from .base import Json, StandIn, json_body, start_stream, words

API_KEY = "app-standin93b1c7e04a"


class DifyStandIn(StandIn):
    def __init__(self) -> None:
        super().__init__()
        self.mode = "agent-chat"
        self.suggests = True
        # The user of each conversation, and of each message.
        self.conversations: dict[str, str] = {}
        self.messages: dict[str, str] = {}
        self.feedback: dict[str, Json] = {}
        self.stopped: list[str] = []
        self.app.middlewares.append(self._authenticate)
        self.app.add_routes(
            [
                web.get("/v1/info", self._info),
                web.post("/v1/chat-messages", self._chat),
                web.post("/v1/chat-messages/{id}/stop", self._stop),
                web.post("/v1/messages/{id}/feedbacks", self._feedback),
                web.get("/v1/messages/{id}/suggested", self._suggested),
                web.delete("/v1/conversations/{id}", self._delete),
            ]
        )

    def gateway_parameters(self) -> Json:
        return {"baseAddress": f"{self.address}/v1", "apiKey": API_KEY}

    @web.middleware
    async def _authenticate(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if request.headers.get("Authorization") != f"Bearer {API_KEY}":
            return _failure(401, "unauthorized", "Access token is invalid")
        return await handler(request)

    async def _info(self, request: web.Request) -> web.Response:
        return web.json_response({"name": "Kettle shop", "mode": self.mode, "tags": []})

    async def _stop(self, request: web.Request) -> web.Response:
        self.stopped.append(request.match_info["id"])
        return web.json_response({"result": "success"})

    async def _feedback(self, request: web.Request) -> web.Response:
        body = await request.json()
        if self.messages.get(request.match_info["id"]) != body["user"]:
            return _failure(404, "not_found", "Message Not Exists.")
        self.feedback[request.match_info["id"]] = body
        return web.json_response({"result": "success"})

    async def _suggested(self, request: web.Request) -> web.Response:
        if self.messages.get(request.match_info["id"]) != request.query["user"]:
            return _failure(404, "not_found", "Message Not Exists.")
        if not self.suggests:
            return _failure(400, "bad_request", "Suggested Questions Is Disabled.")
        return web.json_response({"result": "success", "data": ["And delivery?"]})

    async def _delete(self, request: web.Request) -> web.Response:
        if self.conversations.get(request.match_info["id"]) != (await request.json())["user"]:
            return _failure(404, "not_found", "Conversation Not Exists.")
        del self.conversations[request.match_info["id"]]
        return web.Response(status=204)

    async def _chat(self, request: web.Request) -> web.StreamResponse:
        body = await json_body(request) or {}
        if not (
            body.get("query") and body.get("user") and body.get("response_mode") == "streaming"
        ):
            return _failure(400, "invalid_param", "query, user and streaming mode are required")
        if not all(isinstance(value, str) for value in body["inputs"].values()):
            return _failure(400, "invalid_param", "(type 'text-input') must be a string")
        conversation = body.get("conversation_id")
        if conversation and self.conversations.get(conversation) != body["user"]:
            return _failure(404, "not_found", "Conversation Not Exists.")
        self.received.append(body)
        ids = {name: str(uuid.uuid4()) for name in ("task_id", "message_id", "conversation_id")}
        ids["conversation_id"] = conversation or ids["conversation_id"]
        self.conversations[ids["conversation_id"]] = self.messages[ids["message_id"]] = body["user"]
        response = await start_stream(request, "text/event-stream")
        await response.write(b"event: ping\n\n")
        for event in self._events(body["query"]):
            await response.write(f"data: {json.dumps(ids | event)}\n\n".encode())
            await self.pause()
        if body["query"] == "slowly":
            await asyncio.Event().wait()
        return response

    def _events(self, said: str) -> list[Json]:
        metadata: Json = {"usage": {"prompt_tokens": 70, "completion_tokens": 9}}
        end = {"event": "message_end", "metadata": metadata}
        step = {"event": "agent_thought", "id": "s", "tool": "stock", "thought": "inner"}
        events = _saying(f"You said: {said}")
        match said:
            case "slowly":
                return events
            case "crash":
                return [*events, {"event": "error", "status": 500, "message": "Node broke"}]
            case "rude":
                events += [step, *_saying("Worse."), {"event": "message_replace", "answer": "No."}]
            case "kettle":
                passage = {"document_name": "Catalogue.pdf", "content": "inner", "score": 0.9}
                metadata["retriever_resources"] = [passage, passage]
                events = [
                    {"event": "node_finished", "data": {"outputs": "inner"}},
                    step,
                    step | {"observation": "inner"},
                    {
                        "event": "message_file",
                        "id": "f",
                        "type": "image",
                        "url": "/media/kettle.svg",
                    },
                    *_saying("<think> Count them. </think> Three are in stock."),
                ]
        return [*events, end]


def _saying(text: str) -> list[Json]:
    return [{"event": "agent_message", "answer": word} for word in words(text)]


def _failure(status: int, code: str, message: str) -> web.Response:
    return web.json_response({"code": code, "message": message, "status": status}, status=status)
