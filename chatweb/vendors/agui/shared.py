"""Applies an agent's changes to its state."""

from typing import Any

import msgspec

MAX_BYTES = 100_000
MAX_OPERATIONS = 1000


class Unusable(Exception):
    """The text is for the owner, and quotes nothing."""


def bounded(state: Any) -> Any:
    """A copy that can be stored."""
    try:
        data = msgspec.json.encode(state)
        if len(data) > MAX_BYTES:
            raise Unusable(f"It is over {MAX_BYTES} bytes.")
        return msgspec.json.decode(data)
    except RecursionError:
        raise Unusable("It is nested too deeply.") from None


def patched(state: Any, operations: Any) -> Any:
    import jsonpatch

    if not isinstance(operations, list) or len(operations) > MAX_OPERATIONS:
        raise Unusable(f"A STATE_DELTA is no list of at most {MAX_OPERATIONS} operations.")
    state = bounded({} if state is None else state)
    for operation in operations:
        try:
            state = jsonpatch.apply_patch(state, [operation], in_place=True)
        except Exception:
            # Besides its own errors, the library raises whatever a wrong type leads to.
            raise Unusable("A STATE_DELTA does not fit it.") from None
        if operation["op"] == "copy":
            # Each one can double it.
            state = bounded(state)
    return bounded(state)
