"""Remembers the lists of tools that servers give, in this process."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from chatweb.vendors.errors import VendorError

# A visitor waits for this, so it is short, and a server that has failed is left alone a while.
FETCH_SECONDS = 8
REST_SECONDS = 30
MAX_LISTS = 256

T = TypeVar("T")


@dataclass
class Entry(Generic[T]):
    # The last good one.
    value: T | None = None
    # Why the last fetch failed, in our own words.
    problem: str = ""
    fetched_at: float = float("-inf")
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)


class Lists(Generic[T]):
    def __init__(self) -> None:
        self._entries: dict[Hashable, Entry[T]] = {}

    async def get(
        self, key: Hashable, seconds: float, fetch: Callable[[], Awaitable[T]]
    ) -> Entry[T]:
        """Turns that ask at the same time share one fetch."""
        entry = self._entries.pop(key, Entry())
        self._entries[key] = entry
        if len(self._entries) > MAX_LISTS:
            del self._entries[next(iter(self._entries))]
        asked_at = time.monotonic()
        async with entry.lock:
            if asked_at - entry.fetched_at >= (REST_SECONDS if entry.problem else seconds):
                try:
                    async with asyncio.timeout(FETCH_SECONDS):
                        entry.value, entry.problem = await fetch(), ""
                except VendorError as error:
                    entry.problem = error.safe_detail
                except TimeoutError:
                    entry.problem = f"It did not answer within {FETCH_SECONDS} seconds."
                entry.fetched_at = time.monotonic()
        return entry

    def expire(self, key: Hashable) -> None:
        if entry := self._entries.get(key):
            entry.fetched_at = float("-inf")
