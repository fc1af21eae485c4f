"""Has PostgreSQL keep the plans of hand-written queries, since planning is most of their cost."""

import weakref
from collections.abc import Sequence
from typing import Any

_direct: weakref.WeakKeyDictionary[Any, bool] = weakref.WeakKeyDictionary()


def is_possible(raw: Any) -> bool:
    """Not with psycopg2, nor behind a pooler, whose next transaction may be on another session."""
    if not hasattr(raw, "prepare_threshold"):
        return False
    if (direct := _direct.get(raw)) is None:
        # A pooler makes up the process id that it greets with.
        [process] = raw.execute("SELECT pg_backend_pid()", prepare=False).fetchone()
        direct = _direct[raw] = process == raw.info.backend_pid
    return direct


def execute(raw: Any, sql: str, parameters: Sequence[Any]) -> Any:
    """Returns the cursor. Django's own would write the values into the text."""
    import psycopg

    # Only for now: with a threshold, psycopg would also remember the ORM's texts, values and all.
    usual, raw.prepare_threshold = raw.prepare_threshold, 0
    try:
        return psycopg.Cursor(raw).execute(sql, parameters)
    except psycopg.errors.FeatureNotSupported:
        # A column has changed its type, and this connection's plan would fail from now on.
        raw.close()
        raise
    finally:
        raw.prepare_threshold = usual
