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


def of(model: Model, wordings: Sequence[Wording], seconds: float) -> dict[str, Vectors]:
    """By key: the stored ones, and as many others as that time allows. Raises Unavailable."""
    # First, since it may wait for the model to start.
    mark = model.digest.to_bytes(8, signed=True) + len(model.scale.centre).to_bytes(4)
    until, found = time.monotonic() + seconds, {}
    for wording in wordings:
        data = _stored(wording, mark)
        if not data and time.monotonic() < until:
            data = model.ask(wording.text).astype(np.float16).tobytes()
            line = Line.objects.filter(pk=wording.misses[0].question_line)
            line.update(sealed_vector=crypto.encrypt(mark + data))
        if data:
            found[wording.key] = unit(np.frombuffer(data, np.float16).astype(np.float32))
    return found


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


def _stored(wording: Wording, mark: bytes) -> bytes:
    for sealed in filter(None, (miss.sealed_vector for miss in wording.misses)):
        with contextlib.suppress(crypto.LostKey):
            if (data := crypto.decrypt(sealed)).startswith(mark):
                return data.removeprefix(mark)
    return b""
