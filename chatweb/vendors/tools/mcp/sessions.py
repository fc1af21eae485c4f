"""A connection for each conversation, so that visitors never share a server's session."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Hashable

from .connection import MODERN, Connection

IDLE_SECONDS = 600
MAX_SESSIONS = 500

# The longest unused comes first.
_kept: dict[Hashable, tuple[float, Connection]] = {}
_closing: set[asyncio.Task[None]] = set()


@contextlib.asynccontextmanager
async def connection_for(key: Hashable, new: Connection) -> AsyncIterator[Connection]:
    """The one that is kept under `key`, or else `new`. None keeps nothing."""
    if key is None or new.version == MODERN:
        async with contextlib.aclosing(new):
            yield new
        return
    _, connection = _kept.pop(key, (0, new))
    now = time.monotonic()
    for old_key, (used_at, old) in list(_kept.items()):
        if now - used_at < IDLE_SECONDS and len(_kept) < MAX_SESSIONS:
            break
        del _kept[old_key]
        _closing.add(task := asyncio.create_task(old.aclose()))
        task.add_done_callback(_closing.discard)
    _kept[key] = now, connection
    yield connection
