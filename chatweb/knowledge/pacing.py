"""Big writes as short transactions, since SQLite has one writer at a time and chats need it."""

import time
from collections.abc import Callable
from typing import TypeVar

from django.db import connection, models, transaction

from chatweb.jobs.runner import PAUSE_SECONDS

M = TypeVar("M", bound=models.Model)

# In one statement.
ROWS = 200
HOLD_SECONDS = 0.05


def briefly(step: Callable[[], bool]) -> bool:
    """Repeats `step` in one short transaction. Both return whether there is more to do."""
    with transaction.atomic():
        end = time.monotonic() + HOLD_SECONDS
        while (more := step()) and time.monotonic() < end:
            pass
    return more


def create(manager: "models.Manager[M]", rows: list[M]) -> None:
    batches = [rows[at : at + ROWS] for at in reversed(range(0, len(rows), ROWS))]

    def step() -> bool:
        manager.bulk_create(batches.pop())
        return bool(batches)

    while batches and briefly(step):
        # Inside a caller's transaction, a pause would only hold the lock for longer.
        if connection.vendor == "sqlite" and not connection.in_atomic_block:
            time.sleep(PAUSE_SECONDS)
