"""Threads that work for the event loop, and what they do with their connections meanwhile."""

import asyncio
import atexit
import contextlib
import queue
import select
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS, Error, connections

T = TypeVar("T")
_Call = tuple[asyncio.Future[Any], Callable[[], Any]]

KEEP_SECONDS = 1
CLOSE_SECONDS = 5
# A smaller pool has no connections to spare for waiting threads.
LARGE_POOL = 16


_own = threading.local()


def own_connection() -> Any:
    """Django looks it up for every use, which costs as much as a query to SQLite."""
    return getattr(_own, "connection", None) or connections[DEFAULT_DB_ALIAS]


class Threads:
    """Like an executor, at a quarter of the cost for each call, and it knows when it is idle."""

    def __init__(self, name: str, size: int, keeps_connections: bool) -> None:
        self._name, self._size, self._keeps = name, size, keeps_connections
        self._started: list[threading.Thread] = []
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        # Threads less calls.
        self._free = 0
        atexit.register(self.close)

    def run(self, work: Callable[[], T]) -> asyncio.Future[T]:
        future = asyncio.get_running_loop().create_future()
        with self._lock:
            if self._free <= 0 and len(self._started) < self._size:
                thread = threading.Thread(target=self._serve, name=self._name, daemon=True)
                thread.start()
                self._started.append(thread)
            else:
                self._free -= 1
        self._calls.put((future, work))
        return future

    def close(self) -> None:
        """Lets work finish. Closing SQLite's last connection moves its log into the database."""
        for _ in self._started:
            self._calls.put(None)
        while self._started:
            self._started.pop().join(CLOSE_SECONDS)

    def _serve(self) -> None:
        connection = _own.connection = connections[DEFAULT_DB_ALIAS]
        while True:
            # SQLite connections stay: closing the last one checkpoints and deletes the WAL.
            kept = connection.vendor != "sqlite" and connection.connection is not None
            try:
                call = self._calls.get(timeout=KEEP_SECONDS if kept else None)
            except queue.Empty:
                _release(connection)
                continue
            if call is None:
                return connection.close()
            self._call(connection, *call)
            del call

    def _call(self, connection: Any, future: asyncio.Future[Any], work: Callable[[], Any]) -> None:
        result, error = None, None
        try:
            if not future.cancelled():
                result = self._using(connection, work)
        except BaseException as raised:
            error = raised
        with self._lock:
            self._free += 1
        with contextlib.suppress(RuntimeError):  # the loop has closed
            future.get_loop().call_soon_threadsafe(_settle, future, result, error)

    def _using(self, connection: Any, work: Callable[[], T]) -> T:
        pool: Any = getattr(connection, "pool", None)
        # Taking one from the pool, and testing it, costs more than a query does.
        keeps = self._keeps and pool and pool.max_size >= LARGE_POOL
        if keeps and connection.connection and _has_news(connection.connection):
            connection.close()
        try:
            return work()
        except Error:
            connection.close()
            raise
        finally:
            wanted = not keeps or pool.get_stats().get("requests_waiting")
            if connection.vendor != "sqlite" and wanted:
                _release(connection)


def _has_news(raw: Any) -> bool:
    """An idle connection has nothing to read, unless its server has ended it."""
    if raw.closed:
        return True
    poll = select.poll()
    poll.register(raw.fileno(), select.POLLIN)
    return bool(poll.poll(0))


def _release(connection: Any) -> None:
    with contextlib.suppress(Error):
        connection.close_if_unusable_or_obsolete()


def _settle(future: asyncio.Future[Any], result: Any, error: BaseException | None) -> None:
    if future.cancelled():
        return
    if error is None:
        future.set_result(result)
    else:
        # A future takes no StopIteration, and its caller would wait for ever.
        future.set_exception(RuntimeError(error) if isinstance(error, StopIteration) else error)
