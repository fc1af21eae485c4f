"""The vectors of missed questions. Each is sealed, and stored in its question's own line."""

import contextlib
import time
from collections.abc import Sequence

import numpy as np

from chatweb import crypto
from chatweb.conversations.models import Line
from chatweb.embeddings.scale import unit
from chatweb.embeddings.types import Vectors
from chatweb.knowledge.meaning import Model

from .wordings import Wording


def stored(model: Model, wordings: Sequence[Wording]) -> dict[str, Vectors]:
    """By the wording's key."""
    found, mark = {}, _mark(model)
    for wording in wordings:
        for sealed in filter(None, (miss.sealed_vector for miss in wording.misses)):
            with contextlib.suppress(crypto.LostKey):
                if (data := crypto.decrypt(sealed)).startswith(mark):
                    found[wording.key] = _unpacked(data.removeprefix(mark))
                    break
    return found


def add(
    model: Model, wordings: Sequence[Wording], known: dict[str, Vectors], seconds: float
) -> None:
    """Adds to `known` as many as that time allows. Raises Unavailable."""
    until = None
    for wording in wordings:
        if wording.key in known:
            continue
        data = model.ask(wording.text).astype(np.float16).tobytes()
        known[wording.key] = _unpacked(data)
        line = Line.objects.filter(pk=wording.misses[0].question_line)
        line.update(sealed_vector=crypto.encrypt(_mark(model) + data))
        # From the first, which may have waited for the model to start.
        until = until or time.monotonic() + seconds
        if time.monotonic() >= until:
            return


def clusters(model: Model, vectors: Sequence[Vectors], least: float) -> list[int]:
    """Each joins the cluster whose members are on average most like it, if by at least `least`.

    An average, since going by the nearest member would chain one subject to the next.
    """
    if not vectors:
        return []
    sums = np.zeros((len(vectors), len(vectors[0])), np.float32)
    sizes = np.zeros(len(vectors), np.float32)
    chosen, count = [], 0
    for vector in vectors:
        likeness = model.scale.of(sums[:count] @ vector / sizes[:count])
        at = int(likeness.argmax()) if count and likeness.max() >= least else count
        count = max(count, at + 1)
        sums[at] += vector
        sizes[at] += 1
        chosen.append(at)
    return chosen


def _mark(model: Model) -> bytes:
    return model.digest.to_bytes(8, signed=True)


def _unpacked(data: bytes) -> Vectors:
    return unit(np.frombuffer(data, np.float16).astype(np.float32))
