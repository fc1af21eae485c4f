"""Flowise's API for one flow that has a key."""

import json
import uuid

from aiohttp import web

from .base import Json, StandIn, start_stream, words

API_KEY = "standin-Fl0w5d2c81"
FLOW = "6f1c1e0a-52b7-4c53-9d0e-3a7c2b8f4e11"


class FlowiseStandIn(StandIn):
    def __init__(self) -> None:
        super().__init__()
        self.streams = True
        # The chat of each message.
        self.messages: dict[str, str] = {}
        self.feedback: dict[str, Json] = {}
        self.app.add_routes(
            [
                web.get(f"/api/v1/chatflows-streaming/{FLOW}", self._streaming),
                web.post(f"/api/v1/prediction/{FLOW}", self._predict),
                web.get(f"/api/v1/chatmessage/{FLOW}", self._chat),
                web.delete(f"/api/v1/chatmessage/{FLOW}", self._chat),
                web.post("/api/v1/feedback", self._rate),
                web.put("/api/v1/feedback/{id}", self._rate),
            ]
        )

    def gateway_parameters(self) -> Json:
        return {"baseAddress": f"{self.address}/api/v1/prediction/{FLOW}", "apiKey": API_KEY}

    async def _streaming(self, request: web.Request) -> web.Response:
        return web.json_response({"isStreaming": self.streams})

    async def _chat(self, request: web.Request) -> web.Response:
        _authenticate(request)
        chat = request.query.get("chatId")
        found = [message for message, owner in self.messages.items() if chat in (None, owner)]
        if request.method == "GET":
            return web.json_response([{"id": message} for message in found])
        for message in found:
            del self.messages[message]
        return web.json_response({"raw": [], "affected": len(found)})

    async def _rate(self, request: web.Request) -> web.Response:
        body = await request.json()
        if request.method == "PUT":
            self.feedback[request.match_info["id"]] |= body
            return web.json_response({"status": "OK"})
        if self.messages.get(body["messageId"]) != body["chatId"]:
            raise web.HTTPNotFound
        self.feedback[made := str(uuid.uuid4())] = body
        return web.json_response(body | {"id": made})

    async def _predict(self, request: web.Request) -> web.StreamResponse:
        _authenticate(request)
        body = await request.json()
        self.received.append(body)
        ids = {"chatId": body["chatId"], "chatMessageId": str(uuid.uuid4())}
        self.messages[ids["chatMessageId"]] = ids["chatId"]
        answer, crashes = self._answer(body), body["question"] == "crash"
        if not (self.streams and body.get("streaming")):
            if crashes:
                return web.json_response({"success": False, "message": "Node broke"}, status=500)
            return web.json_response(answer | ids)
        metadata = ids | {"followUpPrompts": answer.pop("followUpPrompts", None)}
        tokens = [("token", word) for word in words(answer.pop("text"))]
        last = ("error", "Node broke") if crashes else ("metadata", metadata)
        events = [("start", tokens[0][1]), ("agentFlowExecutedData", ["inner"]), *tokens]
        response = await start_stream(request, "text/event-stream")
        for kind, data in (*events, *answer.items(), last, ("end", "[DONE]")):
            # Some releases leave the colon out before these two.
            line = "message" if kind in ("error", "end") else ":heartbeat\n\nmessage:"
            event = json.dumps({"event": kind, "data": data})
            await response.write(f"{line}\ndata:{event}\n\n".encode())
            await self.pause()
        return response

    def _answer(self, body: Json) -> Json:
        if decision := body.get("humanInput"):
            return {"text": f"{decision['startNodeId']}: {decision['type']}"}
        if body["question"] == "refund":
            node = {"nodeId": "humanInputAgentflow_0", "nodeLabel": "Refund", "input": "inner"}
            return {"text": "Refund the order?", "action": {"id": "a", "data": node}}
        if body["question"] != "kettle":
            return {"text": f"You said: {body['question']}"}
        places = [{"source": "/srv/inner/Catalogue.pdf"}, {"source": "https://shop.example/k"}]
        return {
            "text": "Three are in stock.",
            "usedTools": [{"tool": "stock", "toolInput": {}, "toolOutput": "inner"}],
            "artifacts": [
                {"type": "png", "data": f"{self.media}/kettle.svg"},
                {"type": "png", "data": "FILE-STORAGE::inner.png"},
            ],
            "sourceDocuments": [{"pageContent": "inner", "metadata": place} for place in places],
            "followUpPrompts": json.dumps(["And delivery?"]),
        }


def _authenticate(request: web.Request) -> None:
    if request.headers.get("Authorization") != f"Bearer {API_KEY}":
        raise web.HTTPUnauthorized(text='{"error": "Unauthorized Access"}')
