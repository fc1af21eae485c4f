"""Where content goes when a client keeps no history: a shared cache, or this process's memory.

Values lie in bags, and a bag lasts for a day after its last change.
"""

import contextlib
import threading
import time
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from django.conf import settings
from django.core.cache import BaseCache, caches
from django.core.cache.backends.db import DatabaseCache
from django.core.cache.backends.dummy import DummyCache
from django.core.cache.backends.filebased import FileBasedCache
from django.core.cache.backends.locmem import LocMemCache
from django.db import OperationalError

from chatweb.conf import conf

KEEP_SECONDS = 24 * 3600
RENEW_SECONDS = 3600
# Besides the room for uploads.
MAX_MEMORY_BYTES = 256 * 2**20
OVERHEAD_BYTES = 150

# These are on disk, keep nothing, or evict by count, which lets many small chats wipe one in use.
_UNFIT = (DatabaseCache, DummyCache, FileBasedCache, LocMemCache)


class _Bag(NamedTuple):
    values: dict[str, bytes]
    size: int
    changed: float


class Memory:
    """When it is full, the bags that have been left alone for longest go."""

    def __init__(self) -> None:
        self._bags: OrderedDict[str, _Bag] = OrderedDict()
        # False in a worker, whose memory no visitor can reach.
        self.served = True
        self._size = 0
        self._lock = threading.RLock()

    def get(self, bag: str, names: Iterable[str]) -> dict[str, Any]:
        with self._lock:
            values = self._bags[bag].values if bag in self._bags else {}
            return {name: values[name] for name in names if name in values}

    def put(self, bag: str, values: Mapping[str, bytes], others: Iterable[str] = ()) -> bool:
        with self._lock:
            old = self._bags.pop(bag, None)
            held, size, _ = old or _Bag({}, 0, 0)
            growth = _size(values.values()) - _size(held[name] for name in values if name in held)
            held.update(values)
            self._bags[bag] = _Bag(held, size + growth, time.monotonic())
            self._size += growth
            self.tidy()
            return old is not None

    def drop(self, bag: str, names: Iterable[str]) -> None:
        with self._lock:
            if old := self._bags.pop(bag, None):
                self._size -= old.size

    def holds(self, bag: str, name: str) -> bool:
        return bool(self.get(bag, [name]))

    def tidy(self) -> None:
        room = MAX_MEMORY_BYTES + conf.MEMORY_UPLOAD_MEGABYTES * 2**20
        with self._lock:
            while self._bags:
                name, oldest = next(iter(self._bags.items()))
                if self._size <= room and time.monotonic() - oldest.changed < KEEP_SECONDS:
                    return
                self.drop(name, ())


class Shared:
    """One key for each value, so that a change costs the same however large its bag is."""

    def __init__(self, cache: BaseCache) -> None:
        self._cache = cache

    def get(self, bag: str, names: Iterable[str]) -> dict[str, Any]:
        keys = {_key(bag, name): name for name in names}
        with _as_database_error():
            return {keys[key]: value for key, value in self._cache.get_many(keys).items()}

    def put(self, bag: str, values: Mapping[str, bytes], others: Iterable[str] = ()) -> bool:
        """True if the bag was there. `others` names what else it holds, which is kept alive."""
        keyed: dict[str, object] = {_key(bag, name): value for name, value in values.items()}
        with _as_database_error():
            renewed = self._cache.get(_key(bag, "renewed"))
            if time.time() - (renewed or 0) > RENEW_SECONDS:
                keyed[_key(bag, "renewed")] = time.time()
                for name in others if renewed else ():
                    self._cache.touch(_key(bag, name), KEEP_SECONDS)
            self._cache.set_many(keyed, KEEP_SECONDS)
        return renewed is not None

    def drop(self, bag: str, names: Iterable[str]) -> None:
        with _as_database_error():
            self._cache.delete_many([_key(bag, name) for name in (*names, "renewed")])

    def holds(self, bag: str, name: str) -> bool:
        with _as_database_error():
            return self._cache.has_key(_key(bag, name))


memory = Memory()


def store() -> Memory | Shared:
    cache = caches["chatweb" if "chatweb" in settings.CACHES else "default"]
    return memory if isinstance(cache, _UNFIT) else Shared(cache)


def _size(values: Iterable[bytes]) -> int:
    return sum(len(value) + OVERHEAD_BYTES for value in values)


def _key(bag: str, name: str) -> str:
    return f"chatweb:{bag}:{name}".removesuffix(":")


@contextlib.contextmanager
def _as_database_error() -> Iterator[None]:
    """Each cache has errors of its own; callers handle those of the database."""
    try:
        yield
    except Exception as error:
        raise OperationalError(f"The cache failed: {error}") from None
