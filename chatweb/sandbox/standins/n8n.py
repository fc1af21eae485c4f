"""Two n8n workflows behind a Chat Trigger with Basic Auth: `plain` and `streaming`."""

import base64
import json

from aiohttp import web

from .base import CONTACT_FORM, Json, StandIn, json_body, start_stream, words

USERNAME, PASSWORD = "shop", "standin-7c1e52"


class N8nStandIn(StandIn):
    def __init__(self) -> None:
        super().__init__()
        self.app.router.add_route("*", "/webhook/{workflow}/chat", self._chat)

    def gateway_parameters(self, workflow: str = "streaming") -> Json:
        address = f"{self.address}/webhook/{workflow}/chat"
        return {"baseAddress": address, "username": USERNAME, "apiKey": PASSWORD}

    async def _chat(self, request: web.Request) -> web.StreamResponse:
        workflow = request.match_info["workflow"]
        published = workflow in ("plain", "streaming")
        if request.method == "OPTIONS":
            methods = {"Access-Control-Allow-Methods": "OPTIONS, POST" if published else "OPTIONS"}
            return web.Response(status=204, headers=methods if "Origin" in request.headers else {})
        if not published:
            problem = {"code": 404, "message": "The requested webhook is not registered."}
            return web.json_response(problem, status=404)
        expected = base64.b64encode(f"{USERNAME}:{PASSWORD}".encode()).decode()
        if request.headers.get("Authorization") != f"Basic {expected}":
            return web.Response(status=403, text="Authorization data is wrong!")
        body = await json_body(request)
        if not body or body.get("action") != "sendMessage" or not body.get("sessionId"):
            raise web.HTTPBadRequest
        self.received.append(body)
        said = body["chatInput"]
        script: dict[str, Json] = {
            "kettle": {"output": "Which size?", "buttons": [{"title": "Large", "payload": "L"}]},
            "form": {"output": "Who are you?", "form": CONTACT_FORM, "note": "inner"},
            "person": {"output": {"text": "One moment.", "handoff": True}},
        }
        if workflow == "streaming":
            return await self._stream(request, said, script.get(said))
        if said == "crash":
            return web.json_response({"message": "Error in workflow"}, status=500)
        return web.json_response(script.get(said, {"output": f"You said: {said}"}))

    async def _stream(
        self, request: web.Request, said: str, whole: Json | None
    ) -> web.StreamResponse:
        runs = [[json.dumps(whole)] if whole else words(f"You said: {said}")]
        if said == "twice":
            runs.append(["Anything ", "else?"])
        response = await start_stream(request, "application/json")
        for index, pieces in enumerate(runs):
            last = (
                {"type": "error", "content": "Node broke"} if said == "crash" else {"type": "end"}
            )
            items = [{"type": "item", "content": piece} for piece in pieces]
            for item in ({"type": "begin"}, *items, last):
                line = item | {"metadata": {"nodeId": "agent", "runIndex": index}}
                await response.write(f"{json.dumps(line)}\n".encode())
                await self.pause()
        return response
