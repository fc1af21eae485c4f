"""A vendor that sends exactly the bytes it is given, and an adapter without the pipeline."""

import asyncio
import contextlib
import json
from dataclasses import dataclass, field

import msgspec
from aiohttp import web

from chatweb.events import blocks, outputs
from chatweb.events.inputs import Utterance
from chatweb.vendors import registry, settings
from chatweb.vendors.base import Context, Visitor
from chatweb.vendors.http import Http


@dataclass
class Reply:
    """`then` is "end", "cut" (drop the connection) or "stall". A number in `chunks` is a pause."""

    chunks: list = field(default_factory=list)
    status: int = 200
    then: str = "end"
    headers: dict = field(default_factory=dict)


def as_bytes(chunk):
    return chunk if isinstance(chunk, bytes) else json.dumps(chunk, ensure_ascii=False).encode()


def events(*values):
    return b"".join(b"data: " + as_bytes(value) + b"\n\n" for value in values)


def chunk(finish=None, **delta):
    """One event of a chat completion."""
    return {"choices": [{"delta": delta, "finish_reason": finish}]}


def completion(text="Fine.", finish="stop", **more):
    return Reply([events(chunk(content=text), chunk(finish) | more)])


def failure(status, message, **fields):
    return Reply([{"error": {"message": message, **fields}}], status)


def in_turn(*replies):
    """One reply for each request; the last one stays."""
    left = list(replies)
    return lambda body: left.pop(0) if len(left) > 1 else left[0]


class Scripted:
    """`reply` is a Reply, or a function from the request's JSON body to one.

    For Flow.ai it also hands out sockets, on which each chunk of a reply is a frame.
    """

    def __init__(self):
        self.reply = Reply()
        self.requests = []
        self.has_sockets = False

    async def __aenter__(self):
        app = web.Application(client_max_size=2**26)
        app.router.add_route("*", "/{path:.*}", self._serve)
        self._runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.port = self._runner.addresses[0][1]
        self.address = f"http://127.0.0.1:{self.port}"
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()

    def _answer(self, request, body):
        self.requests.append({"path": request.path_qs, "headers": request.headers, "body": body})
        return self.reply(body) if callable(self.reply) else self.reply

    async def _serve(self, request):
        if self.has_sockets and request.path == "/socket.info":
            endpoint = f"ws://127.0.0.1:{self.port}/ws"
            return web.json_response({"status": "ok", "payload": {"endpoint": endpoint}})
        if self.has_sockets:
            return await self._socket(request)
        raw = await request.read()
        reply = self._answer(request, json.loads(raw or "{}"))
        self.requests[-1] |= {"raw": raw, "method": request.method}
        response = web.StreamResponse(status=reply.status, headers=reply.headers)
        await response.prepare(request)
        with contextlib.suppress(ConnectionError):
            for chunk in reply.chunks:
                if isinstance(chunk, float):
                    await asyncio.sleep(chunk)
                    continue
                await response.write(as_bytes(chunk))
                await asyncio.sleep(0.001)
        await self._finish(request, reply)
        return response

    async def _socket(self, request):
        socket = web.WebSocketResponse()
        await socket.prepare(request)
        async for message in socket:
            if message.json()["type"] == "message.send":
                reply = self._answer(request, message.json())
                for chunk in reply.chunks:
                    await socket.send_str(as_bytes(chunk).decode(errors="ignore"))
                await self._finish(request, reply)
        return socket

    async def _finish(self, request, reply):
        if reply.then == "cut":
            await asyncio.sleep(0.01)
            request.transport.close()
        elif reply.then == "stall":
            await asyncio.Event().wait()


class Bare:
    """Runs an adapter by itself, and keeps what it yielded even if it then raised."""

    def __init__(self, vendor, parameters, visitor=None, history=(), passages=(), files=None):
        async def search(collection, question, limit):
            return list(passages)[:limit]

        async def attachment(upload):
            return (files or {}).get(upload)

        kind = registry.adapters()[vendor]
        values = msgspec.convert(settings.clean(kind.settings_type, parameters), kind.settings_type)
        self.http = Http(["127.0.0.1"])
        context = Context(
            http=self.http,
            search=search,
            history=lambda: list(history),
            attachment=attachment,
            visitor=visitor or Visitor(),
        )
        self.adapter = kind(values, kind.state_type(), context)
        self.outputs = []

    async def reply(self, input="Hello"):
        self.outputs = []
        async for output in self.adapter.reply(
            Utterance(input) if isinstance(input, str) else input
        ):
            self.outputs.append(output)
        return self

    @property
    def text(self):
        shown = ""
        for output in self.outputs:
            if isinstance(output, outputs.Rewrite):
                shown = output.text
            elif isinstance(output, outputs.Delta | blocks.Text):
                shown += output.text
        return shown

    def of(self, kind):
        return [output for output in self.outputs if isinstance(output, kind)]

    async def close(self):
        await self.adapter.close()
        await self.http.aclose()
