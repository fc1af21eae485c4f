"""A database of its own, and the default model with its vectors remembered between runs."""

import atexit
import dbm
import hashlib
import os
import tempfile
from collections.abc import Sequence
from uuid import UUID

import django
import numpy as np

_data = tempfile.TemporaryDirectory()
os.environ.update(
    DJANGO_SETTINGS_MODULE="chatweb.settings", CHATWEB_DATA_DIR=_data.name, DATABASE_URL=""
)
django.setup()

from chatweb.embeddings.types import Embedder, Vectors  # noqa: E402
from chatweb.knowledge import choice, indexing, meaning  # noqa: E402
from chatweb.knowledge.models import Collection  # noqa: E402
from chatweb.service.migrating import migrate  # noqa: E402

from .sets import CLONES, Set  # noqa: E402


class Remembering:
    def __init__(self, embedder: Embedder, name: str) -> None:
        self._embedder = embedder
        self._known = dbm.open(str(CLONES / f"vectors{choice.digest(name)}"), "c")  # noqa: SIM115
        atexit.register(self.close)

    def embed(self, texts: Sequence[str], question: bool) -> Vectors:
        rows = []
        for text in texts:
            key = hashlib.sha256(f"{question} {text}".encode()).hexdigest()
            if key not in self._known:
                self._known[key] = self._embedder.embed([text], question).tobytes()
            rows.append(np.frombuffer(self._known[key], np.float32))
        return np.stack(rows)

    def close(self) -> None:
        self._known.close()


def start() -> meaning.Model:
    CLONES.mkdir(exist_ok=True)
    migrate()
    model = meaning.model(choice.wanted())
    model.embedder.embed(["Fetches it, with more patience than a question has."], question=False)
    model.embedder = Remembering(model.embedder, choice.wanted())
    return model


def fill(made: Set) -> UUID:
    collection = Collection.objects.create(name=made.name)
    for name, text in made.documents.items():
        collection.put(name, text=text)
    while indexing.index_all(None):
        pass
    return collection.pk
