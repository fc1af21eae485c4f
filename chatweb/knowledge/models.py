import contextlib
import secrets
import uuid
from datetime import timedelta
from typing import Any

from django.db import Error, IntegrityError, models, transaction
from django.db.models import Exists, OuterRef
from django.dispatch import Signal
from django.utils import timezone

from . import pacing
from .splitting import split
from .terms import terms

# How long the writing of a big document may take before it counts as abandoned.
DRAFT_LIFE = timedelta(hours=1)

# Sent with `collection_id` and `delay`, inside the transaction that leaves something to erase.
left_over = Signal()


class CollectionManager(models.Manager["Collection"]):
    def get_queryset(self) -> models.QuerySet["Collection"]:
        deleted = Leftover.objects.filter(collection=OuterRef("pk"), document=None)
        return super().get_queryset().filter(~Exists(deleted))


class Collection(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=200)

    objects = CollectionManager()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @transaction.atomic
    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        """Hides it, for a job to erase. Raises ProtectedError while a gateway uses it."""
        Collection.objects.select_for_update().filter(pk=self.pk).first()
        if users := self.gateways.all():
            raise models.ProtectedError("Gateways use the collection.", set(users))
        Leftover.add(Leftover(collection=self))
        return 1, {self._meta.label: 1}

    def put(self, name: str, **fields: str) -> "Document":
        """Adds a document, or replaces the one of this name."""
        document = self.documents.filter(name=name).first() or Document(collection=self, name=name)
        for field, value in fields.items():
            setattr(document, field, value)
        document.save()
        return document


class DocumentManager(models.Manager["Document"]):
    def get_queryset(self) -> models.QuerySet["Document"]:
        whole = Leftover.objects.filter(edition=None)
        deleted = whole.filter(document=OuterRef("pk"))
        collections = whole.filter(document=None).values("collection")
        return super().get_queryset().filter(~Exists(deleted)).exclude(collection__in=collections)


class Document(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    collection = models.ForeignKey(Collection, models.CASCADE, related_name="documents")
    name = models.CharField(max_length=200)
    url = models.URLField(
        "address", max_length=2000, blank=True, help_text="Where a source links to, if anywhere."
    )
    text = models.TextField(help_text="Markdown. Each heading starts a passage.")
    updated_at = models.DateTimeField(auto_now=True)

    objects = DocumentManager()

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(fields=["collection", "name"], name="chatweb_document_name")
        ]

    def __str__(self) -> str:
        return self.name

    def save(self, **options: Any) -> None:
        """Searches see the old text or the new, never a mix. Best called outside a transaction."""
        edition = secrets.randbits(62)
        passages = self._split(edition)
        if len(passages) <= pacing.ROWS:
            with transaction.atomic():
                self._make_way(edition)
                super().save(**options)
                Passage.objects.bulk_create(passages)
            return
        draft = self._begin_draft(edition)
        try:
            pacing.create(Passage.objects, passages)
            with transaction.atomic():
                self._make_way(edition)
                unexpired = Leftover.objects.filter(pk=draft.pk, erase_at__gt=timezone.now())
                if not unexpired.delete()[0]:
                    raise IntegrityError("The document was erased while it was being written.")
                self._state.adding = False
                options.pop("force_insert", None)
                super().save(**options)
        except Exception:
            # If the database is the trouble, the draft's time runs out instead.
            with contextlib.suppress(Error), transaction.atomic():
                Leftover.objects.filter(pk=draft.pk).update(erase_at=timezone.now())
                left_over.send(Leftover, collection_id=self.collection_id, delay=0)
            raise

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        """Hides it, for a job to erase."""
        Leftover.add(Leftover(collection_id=self.collection_id, document=self))
        return 1, {self._meta.label: 1}

    def _split(self, edition: int) -> list["Passage"]:
        passages = [
            Passage(
                document_id=self.pk,
                collection_id=self.collection_id,
                edition=edition,
                title=" › ".join(dict.fromkeys([self.name, *section.headings])),
                text=section.text,
            )
            for section in split(self.text)
        ]
        for passage in passages:
            passage.index()
        return passages

    @transaction.atomic
    def _begin_draft(self, edition: int) -> "Leftover":
        """Hides the passages to come, and has them erased unless they are finished in time."""
        draft = Leftover(collection_id=self.collection_id, document_id=self.pk)
        if self._state.adding and not Document._base_manager.filter(pk=self.pk).exists():
            # Passages need a row to point at.
            stand_in = Document(self.pk, collection_id=self.collection_id, name=uuid.uuid4().hex)
            Document._base_manager.bulk_create([stand_in])
        else:
            draft.edition = edition
        draft.erase_at += DRAFT_LIFE
        draft.save()
        left_over.send(Leftover, collection_id=self.collection_id, delay=DRAFT_LIFE.total_seconds())
        return draft

    def _make_way(self, edition: int) -> None:
        """Retires the stored text's passages, and frees the name if a deleted document has it."""
        rows = Document._base_manager
        stored = rows.select_for_update(no_key=True).filter(pk=self.pk)
        if collection_id := stored.values_list("collection_id", flat=True).first():
            passages = Passage.objects.filter(document_id=self.pk)
            editions = set(passages.values_list("edition", flat=True).distinct())
            hidden = Leftover.objects.filter(document_id=self.pk).values_list("edition", flat=True)
            for old in editions - {edition, *hidden}:
                retired = passages.filter(edition=old)
                if retired.values("pk")[pacing.ROWS :].exists():
                    Leftover.add(
                        Leftover(collection_id=collection_id, document_id=self.pk, edition=old)
                    )
                else:
                    retired.delete()
        deleted = Leftover.objects.filter(document=OuterRef("pk"), edition=None)
        namesake = rows.filter(Exists(deleted), collection_id=self.collection_id, name=self.name)
        namesake.update(name=uuid.uuid4().hex)


class Passage(models.Model):
    """The migration indexes `title_terms` and `text_terms` in the database's own way.

    On SQLite that is done by triggers, which a migration that rebuilds this table must restore.
    The table also holds passages that a `Leftover` hides.
    """

    document = models.ForeignKey(Document, models.CASCADE, related_name="passages")
    collection = models.ForeignKey(Collection, models.CASCADE, related_name="passages")
    title = models.TextField()
    text = models.TextField()
    title_terms = models.TextField()
    text_terms = models.TextField()
    # Tells the passages of a document's text from those of the text before or after it.
    edition = models.BigIntegerField(default=0, db_default=0)

    class Meta:
        indexes = [models.Index(fields=["document", "edition"], name="chatweb_passage_edition")]

    def __str__(self) -> str:
        return self.title

    def index(self) -> None:
        self.title_terms = " ".join(terms(self.title))
        self.text_terms = " ".join(terms(self.text))


class Leftover(models.Model):
    """Hides a collection, a document in it, or one edition of that, until it has been erased."""

    collection = models.ForeignKey(Collection, models.CASCADE, related_name="leftovers")
    document = models.ForeignKey(Document, models.CASCADE, null=True, related_name="leftovers")
    edition = models.BigIntegerField(null=True)
    # In the future for a draft, whose writer removes this row on finishing.
    erase_at = models.DateTimeField(default=timezone.now)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.document_id or self.collection_id)

    @classmethod
    @transaction.atomic
    def add(cls, *leftovers: "Leftover") -> None:
        Leftover.objects.bulk_create(leftovers)
        for collection_id in {leftover.collection_id for leftover in leftovers}:
            left_over.send(cls, collection_id=collection_id, delay=0)
