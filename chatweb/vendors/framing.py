"""Splits a byte stream into JSON values, however the vendor frames them."""

import re
from collections.abc import AsyncIterable, AsyncIterator, Iterator
from typing import Any

import msgspec

from . import loose
from .errors import VendorError, cut_short

MAX_VALUE_BYTES = 2 * 1024 * 1024


class Done:
    """The `[DONE]` line that closes an OpenAI-style stream."""


_objects = msgspec.json.Decoder(loose.Json)
_SPACE = re.compile(rb"[\s,\]\xef\xbb\xbf]*")  # with array punctuation and a byte-order mark
# Flowise puts a `message` line before each event, with a colon or without.
_IGNORED_LINE = (b":", b"event:", b"id:", b"retry:", b"message:", b"message\n", b"message\r")
_PREFIXES = (*_IGNORED_LINE, b"data:", b"error:", b"[DONE]")
_LINE_END = re.compile(rb"[\r\n]")
_STRUCTURE = re.compile(rb'[{}"]')
_STRING_BODY = re.compile(rb'(?:[^"\\\r\n]+|\\.)*+')
# JSON strings hold no raw line breaks, so this can only be an event's next `data:` line.
_CONTINUATION = re.compile(rb"[\r\n]data:")


class Splitter:
    """Finds the objects in server-sent events, JSON lines, objects back to back or one array.

    It works on bytes and parses whole objects only, so a read may end anywhere. Every byte is
    scanned once. Events need no blank line between them, which an SSE library would insist on.
    """

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._scanned = 0
        self._depth = 0
        self._in_string = False
        self._is_error = False

    @property
    def unfinished(self) -> bool:
        return self._depth > 0

    def feed(self, data: bytes) -> Iterator[loose.Json | Done]:
        if not self._buffer and not self._is_error and (events := _whole_events(data)):
            yield from events
            return
        self._buffer += data
        while True:
            if not self._depth:
                yield from self._skip_framing()
                if not self._buffer.startswith(b"{"):
                    break
            end = self._find_object_end()
            if end is None:
                break
            source = _CONTINUATION.sub(b"\n", self._buffer[:end])
            del self._buffer[:end]
            self._scanned = 0
            value, is_error = loose.mapping(loose.parse(source)), self._is_error
            self._is_error = False
            yield {"error": value} if is_error else value
        if len(self._buffer) > MAX_VALUE_BYTES:
            raise VendorError("too_long", f"A part of the reply is over {MAX_VALUE_BYTES} bytes.")

    def _skip_framing(self) -> Iterator[Done]:
        """Drops what stands before the next object, as far as it has arrived."""
        buffer = self._buffer
        while True:
            space = _SPACE.match(buffer)
            del buffer[: space.end() if space else 0]
            if not buffer or buffer.startswith(b"{"):
                return
            if buffer.startswith(b"data:"):
                del buffer[:5]
            elif buffer.startswith(b"error:"):
                # Older llama.cpp servers send this in place of `data:`.
                del buffer[:6]
                self._is_error = True
            elif buffer.startswith(b"[DONE]"):
                del buffer[:6]
                yield Done()
            elif buffer.startswith(_IGNORED_LINE):
                line_end = _LINE_END.search(buffer)
                if line_end is None:
                    buffer[:] = b":"
                    return
                del buffer[: line_end.end()]
            elif any(prefix.startswith(buffer) for prefix in _PREFIXES):
                return
            elif buffer.startswith(b"["):
                del buffer[:1]
            else:
                said = loose.excerpt(bytes(buffer))
                raise VendorError("bad_reply", f"The reply is not a stream of JSON: {said}")

    def _find_object_end(self) -> int | None:
        buffer = self._buffer
        while True:
            if self._in_string:
                body = _STRING_BODY.match(buffer, self._scanned)
                assert body is not None
                self._scanned = body.end()
                rest = bytes(buffer[self._scanned : self._scanned + 2])
                if rest in (b"", b"\\"):
                    return None
                if not rest.startswith(b'"'):
                    return self._scanned  # a line break inside a string: let the parser say so
                self._scanned += 1
                self._in_string = False
            mark = _STRUCTURE.search(buffer, self._scanned)
            if mark is None:
                self._scanned = len(buffer)
                return None
            self._scanned = mark.end()
            if mark[0] == b'"':
                self._in_string = True
            else:
                self._depth += 1 if mark[0] == b"{" else -1
                if not self._depth:
                    return self._scanned


def _whole_events(data: bytes) -> list[loose.Json] | None:
    """The usual read is a few whole one-line events, which need no scanning."""
    if not (data.startswith(b"data: {") and data.endswith(b"\n\n")):
        return None
    try:
        return [_objects.decode(event) for event in data[6:].split(b"\n\ndata: ")]
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None


async def json_values(chunks: AsyncIterable[bytes]) -> AsyncIterator[dict[str, Any] | Done]:
    async for batch in json_batches(chunks):
        for value in batch:
            yield value


async def json_batches(chunks: AsyncIterable[bytes]) -> AsyncIterator[Iterator[loose.Json | Done]]:
    """The values of each read. Take all of one before the next."""
    splitter = Splitter()
    async for chunk in chunks:
        yield splitter.feed(chunk)
    if splitter.unfinished:
        raise cut_short()
