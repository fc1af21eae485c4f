"""One HTTP request and its response, within the limits on bodies."""

import asyncio
import contextlib
from typing import Any, cast

from aiohttp import HttpVersion11, web
from aiohttp.http import HttpProcessingError

from chatweb.service.proxy import Application

from .connection import STALLED_SECONDS, Connection, scope_of

MAX_BODY_BYTES = 24 * 1024 * 1024
MAX_ARRIVING_BYTES = 128 * 1024 * 1024
SMALL_BODY_BYTES = 256 * 1024

_DISCONNECT = {"type": "http.disconnect"}


class _Refusal(Exception):
    def __init__(self, status: int, code: str, message: str) -> None:
        body = {"code": code, "error": message, "message": message, "data": None}
        headers = {"Access-Control-Allow-Origin": "*", "Server": "chatweb"}
        self.response = web.json_response(body, status=status, headers=headers)
        self.response.force_close()


class Exchange:
    # Of all requests that have not been answered yet.
    arriving = 0

    def __init__(self, request: web.BaseRequest) -> None:
        self._request = request
        self._response = web.StreamResponse(headers={"Server": "chatweb"})
        self._size = 0
        self._has_all = self._ended = False

    async def run(self, application: Application) -> web.StreamResponse:
        request = self._request
        scope = scope_of(request, "http", "http")
        scope.update(method=request.method, http_version="{}.{}".format(*request.version))
        try:
            _check_size(request.content_length or 0)
            expects = request.headers.get("Expect", "").lower() == "100-continue"
            if expects and request.version == HttpVersion11 and request.transport:
                request.transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            await application(scope, self._receive, self._send)
        except _Refusal as refusal:
            # aiohttp reads and drops the rest for a while, or the answer would be lost.
            return refusal.response
        finally:
            Exchange.arriving -= self._size
        if not self._ended and request.transport:
            # Half a response must not pass for a whole one.
            request.transport.abort()
        return self._response

    async def _receive(self) -> dict[str, Any]:
        if self._has_all:
            await cast(Connection, self._request.protocol).lost()
            return _DISCONNECT
        content = self._request.content
        try:
            async with asyncio.timeout(STALLED_SECONDS):
                data = await content.readany()
        except (OSError, HttpProcessingError, web.RequestPayloadError):
            return _DISCONNECT
        self._size += len(data)
        Exchange.arriving += len(data)
        _check_size(self._size)
        if self._size > SMALL_BODY_BYTES and Exchange.arriving > MAX_ARRIVING_BYTES:
            raise _Refusal(503, "busy", "Too many uploads are under way.")
        self._has_all = content.at_eof()
        return {"type": "http.request", "body": data, "more_body": not self._has_all}

    async def _send(self, message: dict[str, Any]) -> None:
        response = self._response
        # The application hears of a lost connection from `_receive`.
        with contextlib.suppress(ConnectionError):
            if message["type"] == "http.response.start":
                response.set_status(message["status"])
                for name, value in message.get("headers", ()):
                    response.headers.add(name.decode("latin-1"), value.decode("latin-1").strip())
                if self._request.version < HttpVersion11 and response.content_length is None:
                    # Nothing else would tell its end.
                    response.force_close()
                await response.prepare(self._request)
                return
            has_body = self._request.method != "HEAD" and response.status not in (204, 304)
            if has_body and (body := message.get("body")):
                await response.write(body)
            if not message.get("more_body"):
                await response.write_eof()
                self._ended = True


def _check_size(size: int) -> None:
    if size > MAX_BODY_BYTES:
        raise _Refusal(413, "file_too_large", f"The request is over {MAX_BODY_BYTES // 2**20} MB.")
