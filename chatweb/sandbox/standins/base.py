"""What the stand-ins have in common."""

import asyncio
import re
from collections import deque
from typing import Any

from aiohttp import web

Json = dict[str, Any]

CONTACT_FORM = {"fields": [{"name": "email", "label": "E-mail", "kind": "email", "required": True}]}


class StandIn:
    """`address` and `media` are set once the sandbox listens."""

    address = ""
    media = ""

    def __init__(self) -> None:
        self.app = web.Application()
        # What was accepted, newest last.
        self.received: deque[Json] = deque(maxlen=1000)
        # Seconds between the pieces of a streamed reply.
        self.pace = 0.03

    def gateway_parameters(self) -> Json:
        """The settings with which a gateway reaches this stand-in."""
        raise NotImplementedError

    async def pause(self, beats: float = 1) -> None:
        await asyncio.sleep(self.pace * beats)


async def json_body(request: web.Request) -> Json | None:
    try:
        body = await request.json()
    except ValueError:
        return None
    return body if isinstance(body, dict) and request.content_type == "application/json" else None


async def start_stream(request: web.Request, content_type: str) -> web.StreamResponse:
    response = web.StreamResponse(headers={"Content-Type": content_type, "X-Accel-Buffering": "no"})
    await response.prepare(request)
    return response


def words(text: str) -> list[str]:
    return re.findall(r"\s*\S+", text)
