"""Reads a function's answer as text, whatever its encoding."""

import asyncio
import codecs
import contextlib
import re

from chatweb.files import decoding
from chatweb.files.types import FileProblem
from chatweb.vendors.http import Response

# Far more than a model is given. The rest is dropped, since the call itself has worked.
MAX_BYTES = 256 * 1024

_CHARSET = re.compile(r"""(?i)charset\s*=\s*["']?([\w.:-]+)""")
# Servers say these by default, whatever they send.
_DOUBTFUL = ("ascii", "iso8859-1")
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


async def text_of(response: Response, language: str) -> str:
    data = bytearray()
    async for chunk in response.chunks():
        data += chunk
        if len(data) > MAX_BYTES:
            break
    body, whole = bytes(data[:MAX_BYTES]), len(data) <= MAX_BYTES
    for name in _encodings(body, response.headers.get("Content-Type", "")):
        with contextlib.suppress(UnicodeError):
            if "\0" not in (text := codecs.getincrementaldecoder(name)().decode(body, whole)):
                return text
    try:
        return await asyncio.to_thread(decoding.decode, body, language[:2])
    except FileProblem:
        return "The call worked, but its answer is not text."


def _encodings(body: bytes, content_type: str) -> list[str]:
    if body.startswith(_MARKS):
        return ["utf-8-sig"]
    if declared := _CHARSET.search(content_type):
        with contextlib.suppress(LookupError, UnicodeError):
            "a".encode(declared[1])  # refuses codecs that are not for text, such as zlib
            name = codecs.lookup(declared[1]).name
            if name in _DOUBTFUL:
                return ["utf-8", "cp1252"]
            return [name, "utf-8"]
    return ["utf-8"]
