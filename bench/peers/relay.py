"""The baseline: stores nothing, checks nothing, and sends one frame per token."""

import json
import os
import sys
from collections.abc import AsyncIterator

import aiohttp
from aiohttp import web

MODEL = web.AppKey("model", aiohttp.ClientSession)
URL = f"{os.environ['MODEL_URL']}/chat/completions"


async def model_client(app: web.Application) -> AsyncIterator[None]:
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as app[MODEL]:
        yield


async def chat(request: web.Request) -> web.WebSocketResponse:
    socket = web.WebSocketResponse()
    await socket.prepare(request)
    async for frame in socket:
        body = {"messages": [{"role": "user", "content": frame.json()["text"]}], "stream": True}
        async with request.app[MODEL].post(URL, json=body) as response:
            async for line in response.content:
                if line.startswith(b"data: {"):
                    token = json.loads(line[6:])["choices"][0]["delta"].get("content")
                    if token:
                        await socket.send_json({"type": "message.delta", "text": token})
        await socket.send_json({"type": "turn.end", "status": "ok"})
    return socket


app = web.Application()
app.cleanup_ctx.append(model_client)
app.router.add_get("/ws", chat)
web.run_app(app, host="127.0.0.1", port=int(sys.argv[1]), access_log=None, backlog=4096)
