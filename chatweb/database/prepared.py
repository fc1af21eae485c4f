"""Has PostgreSQL keep the plans of hand-written queries, since planning is most of their cost."""

import weakref
from collections.abc import Sequence
from typing import Any

# psycopg prepares nothing without a threshold, and with this one only what it is told to.
ONLY_WHEN_TOLD = 2**62

_direct: weakref.WeakKeyDictionary[Any, bool] = weakref.WeakKeyDictionary()


def is_possible(raw: Any) -> bool:
    """Not with psycopg2, nor behind a pooler, whose next transaction may be on another session."""
    if not hasattr(raw, "prepare_threshold"):
        return False
    if (direct := _direct.get(raw)) is None:
        # A pooler makes up the process id that it greets with.
        [process] = raw.execute("SELECT pg_backend_pid()", prepare=False).fetchone()
        direct = _direct[raw] = process == raw.info.backend_pid
        if direct and raw.prepare_threshold is None:
            raw.prepare_threshold = ONLY_WHEN_TOLD
    return direct


def execute(raw: Any, sql: str, parameters: Sequence[Any]) -> Any:
    """Returns the cursor. Django's own would write the values into the text."""
    import psycopg

    return psycopg.Cursor(raw).execute(sql, parameters, prepare=True)
