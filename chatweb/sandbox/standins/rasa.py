"""Rasa's REST channel."""

import json

from aiohttp import web

from .base import CONTACT_FORM, Json, StandIn, json_body, start_stream


class RasaStandIn(StandIn):
    def __init__(self) -> None:
        super().__init__()
        self.app.add_routes(
            [
                web.get("/webhooks/rest/", self._health),
                web.post("/webhooks/rest/webhook", self._webhook),
            ]
        )

    def gateway_parameters(self) -> Json:
        return {"baseAddress": self.address}

    async def _health(self, request: web.Request) -> web.Response:
        return web.json_response({"status": "ok"})

    async def _webhook(self, request: web.Request) -> web.StreamResponse:
        body = await json_body(request)
        if not body or "sender" not in body or "message" not in body:
            raise web.HTTPBadRequest
        stream = request.query.get("stream") == "true"
        self.received.append(body | {"stream": stream})
        said = body["message"].strip()
        messages = [{"recipient_id": body["sender"], **item} for item in self._answer(said)]
        if not stream:
            return web.json_response(messages)
        response = await start_stream(request, "text/event-stream")
        for message in messages:
            await response.write(f"{json.dumps(message)}\n".encode())
            await self.pause()
        return response

    def _answer(self, said: str) -> list[Json]:
        if said.startswith("/"):
            return [{"text": f"Intent: {said[1:]}"}]
        sizes = [{"title": "Large", "payload": '/order{"size":"L"}'}, {"title": "Small"}]
        script: dict[str, list[Json]] = {
            "kettle": [
                {"text": "Which size?", "buttons": sizes},
                {"image": f"{self.media}/kettle.svg"},
                {"attachment": {"type": "video", "payload": {"src": f"{self.media}/clip.webm"}}},
            ],
            "form": [{"text": "Who are you?"}, {"custom": {"form": CONTACT_FORM, "note": "inner"}}],
            "person": [{"text": "One moment."}, {"custom": {"handoff": True}}],
            # The open-source server logs the exception and answers 200.
            "crash": [],
        }
        return script.get(said, [{"text": f"You said: {said}"}])
