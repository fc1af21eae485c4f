"""Bounds that Daphne lacks: it takes a body of any size, and buffers for a reader without end."""

import asyncio
import io
import json
import math
import time
from typing import Any

from daphne.http_protocol import WebRequest

MAX_BODY_BYTES = 24 * 1024 * 1024
MAX_ARRIVING_BYTES = 128 * 1024 * 1024
SMALL_BODY_BYTES = 256 * 1024
MAX_UNSENT_BYTES = 16 * 1024 * 1024
DRAINED_BYTES = 1024 * 1024
STALLED_SECONDS = 60


class BoundedRequest(WebRequest):  # type: ignore[misc]
    """Holds its body in memory. Twisted would spool it to disk, unencrypted."""

    # Of all requests that have not been answered yet.
    arriving = 0
    _size = 0
    _refused = False

    def gotLength(self, length: int | None) -> None:
        self.content = io.BytesIO()
        # Django parses forms. Twisted would do so too, slowly and on the event loop.
        self._parsePOSTFormSubmission = False
        if length and length > MAX_BODY_BYTES:
            self._refuse_as_too_large()

    def handleContentChunk(self, data: bytes) -> None:
        if self._refused:
            return
        self._size += len(data)
        BoundedRequest.arriving += len(data)
        self.content.write(data)
        if self._size > MAX_BODY_BYTES:
            self._refuse_as_too_large()
        elif self._size > SMALL_BODY_BYTES and BoundedRequest.arriving > MAX_ARRIVING_BYTES:
            self._refuse("503 Service Unavailable", "busy", "Too many uploads are under way.")

    def requestReceived(self, *arguments: bytes) -> None:
        if self._refused:
            self.transport.loseConnection()
        else:
            super().requestReceived(*arguments)
            if self._size > SMALL_BODY_BYTES and self.application_queue:
                # The application has its own copy by now.
                self.content = io.BytesIO()

    def finish(self) -> None:
        self._release()
        super().finish()

    def connectionLost(self, reason: Any) -> None:
        self._release()
        super().connectionLost(reason)

    def _refuse_as_too_large(self) -> None:
        message = f"The request is over {MAX_BODY_BYTES // 2**20} MB."
        self._refuse("413 Content Too Large", "file_too_large", message)

    def _refuse(self, status: str, code: str, message: str) -> None:
        """The rest of the body is read and dropped for a while, or the answer would be lost."""
        self._refused = True
        self._release()
        self.content.truncate(0)
        body = json.dumps({"code": code, "error": message, "message": message, "data": None})
        self.transport.write(
            f"HTTP/1.1 {status}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(body)}\r\n"
            f"Access-Control-Allow-Origin: *\r\nConnection: close\r\n\r\n{body}".encode()
        )
        asyncio.get_running_loop().call_later(5, self.transport.abortConnection)

    def _release(self) -> None:
        BoundedRequest.arriving -= self._size
        self._size = 0


def drop_if_not_reading(transport: Any) -> None:
    if _unsent(transport) > MAX_UNSENT_BYTES:
        transport.abortConnection()


async def drain(protocol: Any) -> None:
    """Waits for a slow reader, and drops one that has stopped."""
    least, give_up = math.inf, 0.0
    while (transport := protocol.transport) and (unsent := _unsent(transport)) > DRAINED_BYTES:
        if unsent < least:
            least, give_up = unsent, time.monotonic() + STALLED_SECONDS
        elif time.monotonic() > give_up:
            transport.abortConnection()
            return
        await asyncio.sleep(0.02)


def _unsent(transport: Any) -> int:
    """Twisted has no public measure of its write buffer; a test watches these names."""
    return int(len(transport.dataBuffer) - transport.offset + transport._tempDataLen)
