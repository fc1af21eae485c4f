"""The job that erases what a `Leftover` hides."""

from typing import Any
from uuid import UUID

from django.db.models import ProtectedError, QuerySet
from django.utils import timezone

from chatweb.jobs.queue import TryAgain, job

from . import pacing
from .models import Collection, Document, Index, Leftover, Passage


@job("knowledge.erase", "Erase deleted or replaced documents")
def erase(collection_id: UUID) -> bool:
    try:
        return pacing.briefly(lambda: _step(collection_id))
    except ProtectedError:
        raise TryAgain("A gateway chose this collection as it was deleted. Change it.") from None


def schedule(collection_id: UUID, delay: float, **_: Any) -> None:
    erase.enqueue(collection_id, delay)


def _step(collection_id: UUID) -> bool:
    collection = Collection._base_manager.filter(pk=collection_id)
    # Two jobs for one collection take turns.
    collection.select_for_update(no_key=True).first()
    Index.objects.select_for_update().filter(pk=collection_id).first()
    due = Leftover.objects.filter(collection_id=collection_id, erase_at__lte=timezone.now())
    leftover = due.select_for_update().first()
    if leftover is None:
        return False
    if leftover.document_id is None:
        documents = Document._base_manager.filter(collection_id=collection_id)
        if not _erase_some(Passage.objects.filter(collection_id=collection_id)):
            if pk := documents.order_by("name").values_list("pk", flat=True).first():
                _erase_document(pk)
            else:
                collection.delete()
    elif leftover.edition is None:
        _erase_document(leftover.document_id)
    elif not _erase_some(
        Passage.objects.filter(document_id=leftover.document_id, edition=leftover.edition)
    ):
        leftover.delete()
    return True


def _erase_document(pk: UUID) -> None:
    if not _erase_some(Passage.objects.filter(document_id=pk)):
        Document._base_manager.filter(pk=pk).only("pk").delete()


def _erase_some(passages: QuerySet[Passage]) -> bool:
    some = list(passages.values_list("pk", flat=True)[: pacing.ROWS])
    Passage.objects.filter(pk__in=some).delete()
    return bool(some)
