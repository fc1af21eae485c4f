"""Runs ORM work from sockets and background tasks, on a bounded number of connections."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from django.db import connection, transaction

from . import rows
from .threads import Threads, own_connection

P = ParamSpec("P")
T = TypeVar("T")


async def read(work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    return await _threads("read").run(functools.partial(work, *args, **kwargs))


async def search(work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """On threads of its own, since it may wait for an embedding model."""
    return await _threads("search").run(functools.partial(work, *args, **kwargs))


async def write(work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    return await _threads("write").run(functools.partial(work, *args, **kwargs))


async def write_lightly(work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """For what a power cut may take back: SQLite leaves syncing it to the next `write`."""

    def unsynced() -> T:
        connection = own_connection()
        if connection.vendor != "sqlite":
            return work(*args, **kwargs)
        connection.ensure_connection()
        raw = connection.connection
        raw.execute("PRAGMA synchronous=NORMAL")
        try:
            return work(*args, **kwargs)
        finally:
            if raw is connection.connection:
                raw.execute("PRAGMA synchronous=FULL")

    return await write(unsynced)


def one_at_a_time(*names: str) -> None:
    """Until this transaction ends, others that give one of these names wait. SQLite's all do."""
    if own_connection().vendor == "postgresql":
        lock = "SELECT pg_advisory_xact_lock(hashtextextended(n, 0)) FROM unnest(%s::text[]) n"
        rows.every(lock, [sorted(names)])


def scrub_after_commit() -> None:
    """SQLite's log keeps deleted rows until it is overwritten. A busy reader is not waited for."""

    def scrub() -> None:
        with connection.cursor() as cursor:
            [patience] = cursor.execute("PRAGMA busy_timeout").fetchone()
            cursor.execute("PRAGMA busy_timeout = 200")
            try:
                cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            finally:
                cursor.execute(f"PRAGMA busy_timeout = {patience:d}")

    if connection.vendor == "sqlite":
        transaction.on_commit(scrub, robust=True)


@functools.cache
def _threads(purpose: str) -> Threads:
    # SQLite takes one writer at a time; queueing here beats sleeping on its lock.
    alone = purpose == "write" and connection.vendor == "sqlite"
    return Threads(f"chatweb-{purpose}", 1 if alone else 4, keeps_connections=purpose != "search")
