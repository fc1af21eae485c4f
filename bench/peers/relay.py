"""The baseline: stores nothing, checks nothing, and sends one frame per token.

With STORE set, it first commits each message to that SQLite file, and acknowledges it. That is the
least that any server does which keeps what it has acknowledged.
"""

import asyncio
import json
import os
import sys
from collections.abc import AsyncIterator, Awaitable, Callable

import aiohttp
from aiohttp import web

MODEL = web.AppKey("model", aiohttp.ClientSession)
URL = f"{os.environ['MODEL_URL']}/chat/completions"


def open_store(path: str) -> Callable[[str], Awaitable[object]]:
    import sqlite3
    from concurrent.futures import ThreadPoolExecutor

    database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    # A short log is soon reused, as that of a server in use is. One that grows syncs more slowly.
    database.executescript("""PRAGMA journal_mode=WAL; PRAGMA wal_autocheckpoint=20;
        CREATE TABLE IF NOT EXISTS messages (text)""")
    thread = ThreadPoolExecutor(1)
    return lambda text: asyncio.get_running_loop().run_in_executor(
        thread, database.execute, "INSERT INTO messages VALUES (?)", [text]
    )


store = open_store(os.environ["STORE"]) if "STORE" in os.environ else None


async def model_client(app: web.Application) -> AsyncIterator[None]:
    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as app[MODEL]:
        yield


async def chat(request: web.Request) -> web.WebSocketResponse:
    socket = web.WebSocketResponse()
    await socket.prepare(request)
    async for frame in socket:
        if store:
            await store(frame.data)
            await socket.send_json({"type": "ack"})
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
