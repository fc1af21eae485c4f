"""The models at work in this process, and a collection's vectors in its memory.

Memory holds one bit for each number, which finds the nearest few hundred sentences. Their whole
vectors are then read from the database.
"""

import itertools
import threading
import time
from collections.abc import Iterable, Sequence
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from chatweb.conf import conf
from chatweb.embeddings import scale
from chatweb.embeddings.local import Local
from chatweb.embeddings.remote import Remote
from chatweb.embeddings.scale import Scale, unit
from chatweb.embeddings.types import Embedder, Unavailable, Vectors

from . import choice
from .evidence import Likeness
from .models import Embedding, Index, Passage
from .sentences import sentences

NEAREST = 100
# The share of the nearest that may be deleted passages.
MOST_DELETED = 0.1
RIVALS = 20
RIDGE = 0.15
ROWS_PER_READ = 2000
# An unused collection's vectors, and a model that has been replaced, are let go after this.
IDLE_SECONDS = 1800
MAX_TEXT_CHARACTERS = 1500


class Model:
    def __init__(self, name: str) -> None:
        self.digest = choice.digest(name)
        self.used_at = time.monotonic()
        model, remote, address = name.partition(f"{choice.AT}http")
        address, key = f"http{address}", ""
        # Secrets go only to the address that they were set beside.
        if remote and choice.wanted().endswith(f"{choice.AT}{address}"):
            address, key = conf.EMBEDDING_URL, conf.EMBEDDING_KEY
        self.embedder: Embedder = (
            Remote(address, model, key, conf.PRIVATE_HOSTS) if remote else Local(name)
        )
        self._scale: Scale | None = None

    @property
    def scale(self) -> Scale:
        self._scale = self._scale or scale.measure(self.embedder)
        return self._scale

    def ask(self, question: str) -> Vectors:
        vector: Vectors = unit(self._embed([question], question=True))[0]
        return vector

    def read(self, passages: Sequence[Passage]) -> list[bytes]:
        """For `Embedding.vectors`."""
        texts = [[_heading(passage), *sentences(passage.text)] for passage in passages]
        flat = [text[:MAX_TEXT_CHARACTERS] or "-" for parts in texts for text in parts]
        vectors = self._embed(flat, question=False)
        largest = np.maximum(np.abs(vectors).max(1, keepdims=True), 1e-9)
        rows = np.rint(vectors * 127 / largest).astype(np.int8)
        ends = np.cumsum([len(parts) for parts in texts])
        return [part.tobytes() for part in np.split(rows, ends[:-1])]

    def unpack(self, packed: bytes) -> Vectors:
        size = len(self.scale.centre)
        if len(packed) % size:
            raise Unavailable("The stored vectors are not this model's.")
        return unit(np.frombuffer(packed, np.int8).reshape(-1, size).astype(np.float32))

    def bits(self, vectors: Vectors) -> NDArray[np.uint64]:
        packed = np.packbits(vectors > self.scale.centre, axis=-1)
        return np.pad(packed, [(0, 0), (0, -packed.shape[1] % 8)]).view(np.uint64)

    def _embed(self, texts: Sequence[str], question: bool) -> Vectors:
        vectors = self.embedder.embed(texts, question)
        if vectors.shape[1] != len(self.scale.centre):
            raise Unavailable("The embedding server's vectors have changed their length.")
        return vectors


class _Held:
    """One collection's sentences, for one model."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.used_at = time.monotonic()
        self._forget()

    def _forget(self) -> None:
        # One row for each 64 numbers, so that comparing runs along memory.
        self._bits: NDArray[np.uint64] = np.zeros((0, 0), np.uint64)
        self._owners: NDArray[np.int64] = np.zeros(0, np.int64)
        self._count = self._revision = 0

    def catch_up(self, index: Index, model: Model) -> None:
        if index.revision < self._revision:
            # Most likely a later search has got here first, and not a restored database.
            index = Index.objects.filter(pk=index.pk).first() or index
        if index.revision == self._revision:
            return
        rows = Embedding.objects.filter(collection=index.pk, model=model.digest)
        # Those of deleted passages stay until they are many, or get in a search's way.
        if index.revision < self._revision or self._count > 1.2 * rows.count():
            self._forget()
        new = rows.filter(revision__gt=self._revision, revision__lte=index.revision)
        bits, owners, size = [], [], len(model.scale.centre)
        ids = list(new.values_list("pk", flat=True))
        for start in range(0, len(ids), ROWS_PER_READ):
            some = Embedding.objects.filter(pk__in=ids[start : start + ROWS_PER_READ])
            if found := list(some.values_list("passage", "vectors")):
                passages, packed = zip(*found, strict=True)
                bits.append(model.bits(model.unpack(b"".join(packed))).T)
                owners.append(np.repeat(passages, [len(part) // size for part in packed]))
        if bits:
            self._bits = np.concatenate([self._bits, *bits] if self._count else bits, axis=1)
            self._owners = np.concatenate([self._owners, *owners])
        self._count, self._revision = self._count + len(ids), index.revision

    def drop_deleted(self, index: Index, model: Model) -> None:
        rows = Embedding.objects.filter(collection=index.pk, model=model.digest)
        kept = np.isin(self._owners, list(rows.values_list("passage", flat=True)))
        self._bits, self._owners = self._bits.compress(kept, axis=1), self._owners[kept]
        self._count = len(np.unique(self._owners))

    @property
    def size(self) -> int:
        return self._bits.nbytes + self._owners.nbytes

    def nearest(self, bits: NDArray[np.uint64]) -> list[int]:
        distances = np.zeros(len(self._owners), np.uint16)
        for column, own in zip(self._bits, bits, strict=False):
            distances += np.bitwise_count(column ^ own)
        some = np.arange(len(distances))
        if len(some) > 4 * NEAREST:
            some = np.argpartition(distances, 4 * NEAREST)[: 4 * NEAREST]
        in_order = self._owners[some[np.argsort(distances[some], kind="stable")]]
        return list(dict.fromkeys(in_order.tolist()))[:NEAREST]


_lock = threading.Lock()
_models: dict[str, Model] = {}
_held: dict[tuple[UUID, int], _Held] = {}


def model(name: str) -> Model:
    with _lock:
        long_ago = time.monotonic() - IDLE_SECONDS
        for key in [key for key, held in _held.items() if held.used_at < long_ago]:
            del _held[key]
        for old in _models.keys() - {name, choice.wanted()}:
            if _models[old].used_at < long_ago:
                _models.pop(old).embedder.close()
        found = _models.get(name) or _models.setdefault(name, Model(name))
        found.used_at = time.monotonic()
        return found


def around(index: Index, model: Model, question: Vectors, others: set[int]) -> dict[int, Likeness]:
    """For the nearest passages and the `others`, the likest first."""
    near = nearest(index, model, question)
    found = likeness(model, question, {*near, *others})
    if sum(pk not in found for pk in near) > MOST_DELETED * len(near):
        return likeness(model, question, {*nearest(index, model, question, tidy=True), *others})
    return found


def nearest(index: Index, model: Model, question: Vectors, tidy: bool = False) -> list[int]:
    """Ids of passages, which may have been deleted since unless it is to `tidy` up first."""
    with _lock:
        held = _held.setdefault((index.pk, model.digest), _Held())
        held.used_at = time.monotonic()
    with held.lock:
        held.catch_up(index, model)
        if tidy:
            held.drop_deleted(index, model)
        return held.nearest(model.bits(question[None])[0])


def held_bytes() -> int:
    with _lock:
        return sum(held.size for held in _held.values())


def likeness(model: Model, question: Vectors, passages: Iterable[int]) -> dict[int, Likeness]:
    """The likest first."""
    rows = Embedding.objects.filter(passage__in=passages, model=model.digest)
    found = list(rows.values_list("passage", "vectors"))
    if not found:
        return {}
    vectors, size = model.unpack(b"".join(packed for _, packed in found)), len(question)
    starts = np.cumsum([0, *(len(packed) // size for _, packed in found)]).tolist()
    wholes = model.scale.of(unit(np.add.reduceat(vectors, starts[:-1])) @ question)
    parts = model.scale.of(vectors @ question)
    order = np.argsort(-wholes - np.maximum.reduceat(parts, starts[:-1])).tolist()
    shares = _shares(model, question, [vectors[starts[n] : starts[n + 1]] for n in order[:RIVALS]])
    return {
        found[n][0]: Likeness(float(wholes[n]), parts[starts[n] : starts[n + 1]].tolist(), share)
        for n, share in itertools.zip_longest(order, shares, fillvalue=0)
    }


def _shares(model: Model, question: Vectors, rivals: list[Vectors]) -> list[float]:
    """Writes the question as a mix of the rivals' sentences, by ridge regression.

    What all of them have in common then counts for none, which tells near neighbours apart.
    """
    vectors = np.concatenate(rivals)
    ridge = (
        RIDGE * (model.scale.alike - model.scale.unrelated) * np.eye(len(vectors), dtype=np.float32)
    )
    mix = np.linalg.solve(vectors @ vectors.T + ridge, vectors @ question)
    return list(np.add.reduceat(mix, np.cumsum([0, *map(len, rivals[:-1])])).tolist())


def _heading(passage: Passage) -> str:
    """A question stands by itself; "Limits" needs the heading above it."""
    return passage.heading if passage.is_question else ": ".join(passage.path[-2:])
