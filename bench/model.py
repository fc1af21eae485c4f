"""A model that costs next to nothing, so that the load measures the servers and not itself.

A prompt is the number of tokens wanted, and optionally their rate: "300" or "3000@500". Each
token is the time at which it was due, in microseconds, so a reader can tell how late it came.
"""

import asyncio
import json
import re
import time
from typing import cast

RATE = 50
_HEAD = b"HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nTransfer-Encoding: chunked\r\n\r\n"
_EVENT = (
    b'data: {"id":"chatcmpl-0123456789","object":"chat.completion.chunk","created":1,"model":"m",'
    b'"choices":[{"index":0,"delta":%b,"finish_reason":%b}]}\n\n'
)


def microseconds() -> int:
    return time.monotonic_ns() // 1000


def _chunk(data: bytes) -> bytes:
    return b"%x\r\n%b\r\n" % (len(data), data)


class Model(asyncio.Protocol):
    streams = 0
    peak_streams = 0
    calls = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._request = b""

    def data_received(self, data: bytes) -> None:
        self._request += data
        head, _, body = self._request.partition(b"\r\n\r\n")
        length = re.search(rb"(?i)content-length: (\d+)", head)
        if length and len(body) >= int(length[1]):
            self._request = b""
            count, _, rate = json.loads(body)["messages"][-1]["content"].partition("@")
            self._step = 1_000_000 // int(rate or RATE)
            Model.calls += 1
            Model.streams += 1
            Model.peak_streams = max(Model.peak_streams, Model.streams)
            self._send(microseconds(), int(count), _HEAD)

    def _send(self, due: int, left: int, head: bytes = b"") -> None:
        data = head + _chunk(_EVENT % (b'{"content":"%d "}' % due, b"null"))
        if left > 1 and not self._transport.is_closing():
            wait = (due + self._step - microseconds()) / 1e6
            asyncio.get_running_loop().call_later(wait, self._send, due + self._step, left - 1)
        else:
            data += _chunk(_EVENT % (b"{}", b'"stop"') + b"data: [DONE]\n\n") + _chunk(b"")
            Model.streams -= 1
        if not self._transport.is_closing():
            self._transport.write(data)
