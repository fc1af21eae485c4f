import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator, Awaitable

from aiohttp import web

from chatweb.service.proxy import Application

from .connection import Connection
from .exchange import Exchange
from .socket import Socket

BACKLOG = 4096


@contextlib.asynccontextmanager
async def accepting(listener: socket.socket, application: Application) -> AsyncIterator[None]:
    """Connections that are open at the end stay so."""

    def handle(request: web.BaseRequest) -> Awaitable[web.StreamResponse]:
        upgrades = request.headers.get("Upgrade", "").lower() == "websocket"
        return (Socket(request) if upgrades else Exchange(request)).run(application)

    server, loop = web.Server(handle), asyncio.get_running_loop()
    port = await loop.create_server(lambda: Connection(server), sock=listener, backlog=BACKLOG)
    try:
        yield
    finally:
        port.close()
