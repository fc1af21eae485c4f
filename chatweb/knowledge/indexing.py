"""The job that keeps collections searchable: it reads old documents again, and embeds passages."""

import contextlib
import time
from datetime import timedelta
from typing import Any, Literal, NamedTuple
from uuid import UUID

from django.db import IntegrityError, transaction
from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils import timezone

from chatweb.jobs.queue import TryAgain, job

from . import choice, pacing, search
from .models import READING, Collection, Document, Embedding, Index, Passage

STEP_SECONDS = 5.0
# A step that takes longer, as fetching a model does, may be doubled. That only wastes work.
CLAIM = timedelta(seconds=30)
PASSAGES_PER_WRITE = 16


class Status(NamedTuple):
    search: Literal["meaning", "words"]
    passages: int
    # Those that the wanted model has yet to embed.
    pending: int
    # Why search goes by words, or why embedding does not go on.
    problem: str

    @property
    def done(self) -> int:
        return self.passages - self.pending


def status(collection_id: UUID) -> Status:
    passages, wanted = Passage.objects.filter(collection=collection_id).count(), choice.wanted()
    index = Index.objects.filter(pk=collection_id).first() or Index()
    if not wanted:
        return Status("words", passages, 0, choice.why_none())
    done = Embedding.objects.filter(collection=collection_id, model=choice.digest(wanted)).count()
    pending = max(passages - done, 0)
    by_meaning = bool(index.model) or not passages
    # With nothing pending, the job's problem was with a model or a passage that is gone.
    problem = (pending and index.problem) or search.failures.get(collection_id, "")
    return Status("meaning" if by_meaning else "words", passages, pending, problem)


@job("knowledge.index", "Make documents searchable")
def index_all(_: None) -> bool:
    now, wanted = timezone.now(), choice.wanted()
    # The one that has waited longest, so that a big import does not hold up the others.
    turns = Collection.objects.order_by(F("index__busy_until").asc(nulls_first=True))
    others_at_work = False
    for collection_id in turns.values_list("pk", flat=True):
        if _has_work(collection_id, wanted):
            Index.objects.get_or_create(pk=collection_id, defaults={"busy_until": now})
            row = Index.objects.filter(pk=collection_id)
            if not row.filter(busy_until__lte=now).update(busy_until=now + CLAIM):
                others_at_work = True
                continue
            try:
                _step(collection_id, wanted)
            finally:
                row.update(busy_until=timezone.now())
            return True
    if others_at_work:
        # In case that was a process which has died.
        index_all.ensure(None, delay=CLAIM.total_seconds())
    return False


def schedule(**_: Any) -> None:
    """After the commit, so that the job cannot look before the passages are there."""
    if choice.wanted():
        transaction.on_commit(lambda: index_all.ensure(None), robust=True)


def resume(**_: Any) -> None:
    """The model, or the way in which documents are read, may have changed since the last start."""
    if Passage.objects.exists():
        index_all.ensure(None)


def _has_work(collection_id: UUID, wanted: str) -> bool:
    if _unread(collection_id).exists():
        return True
    return bool(wanted) and (
        status(collection_id).pending > 0
        or Index.objects.filter(pk=collection_id).exclude(model__in=["", wanted]).exists()
        or _outdated(collection_id, wanted).exists()
    )


def _step(collection_id: UUID, wanted: str) -> None:
    until = time.monotonic() + STEP_SECONDS
    if document := _unread(collection_id).first():
        while document and time.monotonic() < until:
            document.read_again()
            document = _unread(collection_id).first()
    elif not _embed(collection_id, wanted, until):
        Index.objects.filter(pk=collection_id).update(model=wanted, problem="")
        old = _outdated(collection_id, wanted).values("pk")
        pacing.briefly(
            lambda: bool(Embedding.objects.filter(pk__in=old[: pacing.ROWS]).delete()[0])
        )


def _embed(collection_id: UUID, wanted: str, until: float) -> bool:
    """False if there was nothing left."""
    from chatweb.embeddings.types import Unavailable  # numpy, only where it is of use

    from . import meaning

    model, row = meaning.model(wanted), Index.objects.filter(pk=collection_id)
    done = Embedding.objects.filter(passage=OuterRef("pk"), model=model.digest)
    pending = Passage.objects.filter(~Exists(done), collection=collection_id).order_by("pk")
    after = 0
    while not after or time.monotonic() < until:
        passages = list(pending.filter(pk__gt=after).only("title", "text")[:PASSAGES_PER_WRITE])
        if not passages:
            break
        try:
            vectors = model.read(passages)
        except Unavailable as problem:
            row.update(problem=str(problem))
            raise TryAgain(str(problem)) from None
        # If a passage has just been deleted, the next step takes the others again.
        with contextlib.suppress(IntegrityError), transaction.atomic():
            row.update(revision=F("revision") + 1, problem="")
            # With no old model to fall back on, what is embedded is searched at once.
            row.filter(model="").update(model=wanted)
            shared = {"collection_id": collection_id, "model": model.digest}
            revision = row.values_list("revision", flat=True).first()
            Embedding.objects.bulk_create(
                Embedding(passage=passage, vectors=packed, revision=revision or 0, **shared)
                for passage, packed in zip(passages, vectors, strict=True)
            )
        after = passages[-1].pk
    return bool(after)


def _unread(collection_id: UUID) -> QuerySet[Document]:
    return Document.objects.filter(collection=collection_id, reading__lt=READING).order_by()


def _outdated(collection_id: UUID, wanted: str) -> QuerySet[Embedding]:
    rows, digest = Embedding.objects.filter(collection=collection_id), choice.digest(wanted)
    return rows.filter(model__lt=digest) | rows.filter(model__gt=digest)
