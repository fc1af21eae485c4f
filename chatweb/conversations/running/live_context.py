"""Loads a session's `contextLocation`, anew for each of the visitor's messages."""

import asyncio
import contextlib
from email.message import Message

from chatweb.files import decoding
from chatweb.files.types import FileProblem
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http

SECONDS = 5
MAX_BYTES = 200_000


class NotLoaded(Exception):
    """Its text names no more of the address than the owner's settings do."""


async def load(http: Http, url: str, language: str) -> str:
    try:
        async with asyncio.timeout(SECONDS), await http.request("GET", url) as response:
            if not response.ok:
                raise NotLoaded(f"It answered HTTP {response.status}.")
            data = b"".join([chunk async for chunk in response.chunks(MAX_BYTES)])
            header = Message()
            header["Content-Type"] = response.headers.get("Content-Type", "")
        for encoding in filter(None, ["utf-8-sig", header.get_content_charset()]):
            with contextlib.suppress(UnicodeError, LookupError):
                if "\0" not in (text := data.decode(encoding)):
                    return text
        return await asyncio.to_thread(decoding.decode, data, language[:2])
    except TimeoutError:
        raise NotLoaded(f"It took over {SECONDS} seconds.") from None
    except VendorError as error:
        raise NotLoaded(error.safe_detail) from None
    except (FileProblem, ImportError):
        raise NotLoaded("It is no text in a known encoding. Serve it as UTF-8.") from None
