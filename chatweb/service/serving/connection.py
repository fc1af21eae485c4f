"""One visitor's TCP connection, and how long it may sit still."""

import asyncio
import logging
import math
from typing import Any
from urllib.parse import unquote

from aiohttp import web
from aiohttp.http import HttpProcessingError

# Above the minute for which proxies keep theirs, so that it is they who close it.
KEEP_ALIVE_SECONDS = 75
STALLED_SECONDS = 60.0
MAX_HEADER_BYTES = 16 * 1024

logger = logging.getLogger("chatweb.server")
# A malformed request has been answered with 400, and its error would quote it.
logger.addFilter(
    lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
)
# It would quote the subprotocols that a visitor asks for.
logging.getLogger("aiohttp.websocket").setLevel(logging.ERROR)


class Connection(web.RequestHandler):
    __slots__ = ("_loss", "_stalled")

    def __init__(self, server: web.Server) -> None:
        super().__init__(
            server,
            loop=asyncio.get_running_loop(),
            keepalive_timeout=KEEP_ALIVE_SECONDS,
            logger=logger,
            access_log=None,  # type: ignore[arg-type]
            max_line_size=MAX_HEADER_BYTES,
            max_field_size=MAX_HEADER_BYTES,
            auto_decompress=False,
        )
        self._loss: asyncio.Event | None = None
        self._stalled: asyncio.Handle | None = None

    async def lost(self) -> None:
        if self.transport:
            self._loss = self._loss or asyncio.Event()
            await self._loss.wait()

    def connection_lost(self, exc: BaseException | None) -> None:
        super().connection_lost(exc)
        self._stop_watching()
        if self._loss:
            self._loss.set()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._watch_reader(math.inf)

    def resume_writing(self) -> None:
        super().resume_writing()
        self._stop_watching()

    def _watch_reader(self, unsent_before: float) -> None:
        """A slow one is waited for, and one that has stopped is dropped."""
        if not self.transport:
            return
        if (unsent := self.transport.get_write_buffer_size()) < unsent_before:
            loop = asyncio.get_running_loop()
            self._stalled = loop.call_later(STALLED_SECONDS, self._watch_reader, unsent)
        else:
            self.transport.abort()

    def _stop_watching(self) -> None:
        if self._stalled:
            self._stalled.cancel()


def scope_of(request: web.BaseRequest, kind: str, scheme: str) -> dict[str, Any]:
    target = request.raw_path if request.raw_path.startswith("/") else request.rel_url.raw_path_qs
    path, _, query = target.partition("?")
    connection = request.protocol
    return {
        "type": kind,
        "asgi": {"version": "3.0"},
        "scheme": scheme,
        "path": unquote(path, errors="replace"),
        "query_string": query.encode(errors="surrogateescape"),
        # Django would take X_Forwarded_For for X-Forwarded-For.
        "headers": [(name.lower(), v) for name, v in request.raw_headers if b"_" not in name],
        "client": connection.peername and connection.peername[:2],
        "server": connection.sockname and connection.sockname[:2],
    }
