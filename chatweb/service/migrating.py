"""Brings the database up to date, safely when several processes start together."""

import contextlib
import itertools
import logging
import time
from collections.abc import Iterator
from typing import Any

from django.core.files import locks
from django.core.management import CommandError, call_command
from django.core.management.commands import migrate as django_migrate
from django.db import DEFAULT_DB_ALIAS, OperationalError, connection, connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations import Migration
from django.db.migrations.executor import MigrationExecutor

# Not release 0.1's number, which a pooler's connection may still hold.
ADVISORY_LOCK = int.from_bytes(b"chatweb2")

log = logging.getLogger(__name__)


def migrate() -> None:
    try:
        if connection.vendor == "sqlite":
            with open(f"{connection.settings_dict['NAME']}.lock", "wb") as file:  # noqa: PTH123
                locks.lock(file, locks.LOCK_EX)
                _apply()
        elif pending := _pending():
            with _together() if all(step.atomic for step in pending) else _one_by_one():
                _apply()
    except OperationalError as error:
        raise CommandError(f"The database cannot be used: {error}") from None


def _pending() -> list[Migration]:
    executor = MigrationExecutor(connection)
    return [step for step, _ in executor.migration_plan(executor.loader.graph.leaf_nodes())]


def _apply() -> None:
    if _pending():
        call_command(_Migrate(), interactive=False, verbosity=0)


class _Migrate(django_migrate.Command):
    def migration_progress_callback(self, action: str, *args: Any, **kwargs: Any) -> None:
        # PostgreSQL will not alter a table while checks of an earlier step's rows are deferred.
        if action == "apply_success" and connection.in_atomic_block:
            connection.check_constraints()


@contextlib.contextmanager
def _together() -> Iterator[None]:
    """In the lock's own transaction: it needs one connection, and a kill leaves nothing behind."""
    with transaction.atomic():
        _lock(connection)
        yield


@contextlib.contextmanager
def _one_by_one() -> Iterator[None]:
    """For steps that cannot run in a transaction, a second connection holds the lock."""
    with contextlib.closing(connections.create_connection(DEFAULT_DB_ALIAS)) as holder:
        holder.set_autocommit(False)
        try:
            _lock(holder)
            yield
        finally:
            holder.rollback()


def _lock(holder: BaseDatabaseWrapper) -> None:
    """Until the transaction ends. Behind a pooler, a session's lock stays on some connection."""
    with holder.cursor() as cursor:
        for attempt in itertools.count():
            cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [ADVISORY_LOCK])
            if cursor.fetchone()[0]:
                cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
                return
            # Between tries the pooler gets its connection back, which the migrator may need.
            holder.connection.rollback()
            if attempt % 150 == 0:
                log.info("Waiting for another process to finish migrating the database.")
            time.sleep(0.2)
