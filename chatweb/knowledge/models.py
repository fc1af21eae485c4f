import contextlib
import re
import secrets
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any

from django.db import Error, IntegrityError, models, transaction
from django.db.models import Exists, OuterRef, Q
from django.dispatch import Signal
from django.utils import timezone

from . import languages, pacing
from .sentences import sentences
from .splitting import split
from .terms import heading_term, terms, words

# How long the writing of a big document may take before it counts as abandoned.
DRAFT_LIFE = timedelta(hours=1)

# Sent with `collection_id` and `delay`, inside the transaction that leaves something to erase.
left_over = Signal()
# Sent when there are new passages.
written = Signal()
# Sent with `collection_id`, inside the transaction that changes what its searches find.
changed = Signal()

# Goes up when passages or their terms are made in a new way. A job then makes them again.
READING = 1
PATH_SEPARATOR = " › "
# Between the terms of one sentence and the next. The databases' indexes skip it.
SENTENCE_SEPARATOR = " | "
_FILE_SUFFIX = re.compile(r"\.(pdf|docx|xlsx|pptx|html?|[ct]sv|md|markdown|txt)$", re.IGNORECASE)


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
    reading = models.IntegerField(default=0, db_index=True, editable=False)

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
        self.reading = READING
        if options.get("update_fields"):
            options["update_fields"] = {*options["update_fields"], "reading"}

        def store(row_exists: bool) -> None:
            if row_exists:
                self._state.adding = False
                options.pop("force_insert", None)
            super(Document, self).save(**options)

        self._write(store)

    def read_again(self) -> None:
        """Makes its passages anew, unless someone has changed it meanwhile."""
        same = Document._base_manager.filter(pk=self.pk, updated_at=self.updated_at)

        def store(row_exists: bool) -> None:
            if not same.update(reading=READING):
                raise IntegrityError("The document was changed while it was being read.")

        with contextlib.suppress(IntegrityError):
            self._write(store)

    def rewrite(self, text: str, name: str = "") -> bool:
        """Stores a new text. False if someone has changed or deleted the document meanwhile."""
        place = {"pk": self.pk, "collection_id": self.collection_id}
        same = Document.objects.filter(**place, name=self.name, text=self.text)
        values = {"name": name or self.name, "text": text}

        def store(row_exists: bool) -> None:
            if not same.update(**values, reading=READING, updated_at=timezone.now()):
                raise IntegrityError("The document was changed while it was being written.")

        new = Document(**place, **values)
        new._state.adding = False
        try:
            new._write(store)
        except IntegrityError:
            return False
        return True

    def _write(self, store: Callable[[bool], None]) -> None:
        edition = secrets.randbits(62)
        passages, spoken = self._split(edition)

        def take_over(row_exists: bool) -> None:
            # First, since it locks the index: see `Index`.
            Index.note_languages(self.collection_id, spoken)
            self._make_way(edition)
            store(row_exists)
            written.send(Document)
            changed.send(Document, collection_id=self.collection_id)

        if len(passages) <= pacing.ROWS:
            with transaction.atomic():
                take_over(row_exists=False)
                Passage.objects.bulk_create(passages)
            return
        draft = self._begin_draft(edition)
        try:
            pacing.create(Passage.objects, passages)
            with transaction.atomic():
                take_over(row_exists=True)
                unexpired = Leftover.objects.filter(pk=draft.pk, erase_at__gt=timezone.now())
                if not unexpired.delete()[0]:
                    raise IntegrityError("The document was erased while it was being written.")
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

    def _split(self, edition: int) -> tuple[list["Passage"], Counter[str]]:
        """With the number of passages in each language."""
        usual = languages.likeliest(languages.evidence(words(self.text[:20_000])), "en", margin=1)
        passages: list[Passage] = []
        spoken: Counter[str] = Counter()
        for section in split(self.text):
            passage = Passage(
                document_id=self.pk,
                collection_id=self.collection_id,
                edition=edition,
                title=PATH_SEPARATOR.join(dict.fromkeys([self.name, *section.headings])),
                text=section.text,
            )
            found = languages.evidence(words(f"{passage.heading} {passage.text}"))
            language = languages.likeliest(found, usual, margin=3)
            first = not passages or passages[-1].title != passage.title
            # Only the first part of a section, or of the document, answers to its name.
            passage.index(language, [passage.heading] * first + passage.path[:1] * (not passages))
            passages.append(passage)
            spoken[language] += 1
        return passages, spoken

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
            if collection_id != self.collection_id:
                changed.send(Document, collection_id=collection_id)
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

    @classmethod
    def shown(cls) -> models.QuerySet["Passage"]:
        edition = Q(edition=None) | Q(edition=OuterRef("edition"))
        return cls.objects.filter(
            ~Exists(Leftover.objects.filter(edition, document=OuterRef("document")))
        )

    @property
    def path(self) -> list[str]:
        """The document's name, as a visitor would say it, and the headings above the passage."""
        name, *headings = self.title.split(PATH_SEPARATOR)
        if _FILE_SUFFIX.search(name):
            name = " ".join(re.split(r"[_\s-]+", _FILE_SUFFIX.sub("", name))).strip() or name
            name = name.upper() if name.lower() == "faq" else name[:1].upper() + name[1:]
        return [name, *headings]

    @property
    def heading(self) -> str:
        return self.path[-1]

    @property
    def is_question(self) -> bool:
        return self.heading.rstrip().endswith(("?", "\uff1f", "؟", ";"))

    def index(self, language: str = "en", named: Sequence[str] = ()) -> None:
        """The title's parts are the headings above, the own heading, and the names as wholes."""
        *above, own = (" ".join(terms(part, language)) for part in self.path)
        title = " ".join(above), own, " ".join(map(heading_term, dict.fromkeys(named)))
        self.title_terms = SENTENCE_SEPARATOR.join(title)
        text = (" ".join(terms(sentence, language)) for sentence in sentences(self.text))
        self.text_terms = SENTENCE_SEPARATOR.join(text)


class Index(models.Model):
    """How a collection can be searched.

    Whoever writes embeddings or deletes passages locks this row first, or the two would deadlock.
    """

    collection = models.OneToOneField(Collection, models.CASCADE, primary_key=True)
    # Those that its passages have been in, in the order of their coming.
    languages = models.JSONField(default=list)
    # The embedding model that searches use. After a change, the old one until the new has all.
    model = models.CharField(max_length=500, blank=True)
    # Counts the writes of vectors, so that a process can fetch just the new ones.
    revision = models.BigIntegerField(default=0)
    # Why embedding cannot go on.
    problem = models.TextField(blank=True)
    # Until then a job is at work on it; afterwards, when one last was.
    busy_until = models.DateTimeField(default=timezone.now)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.pk)

    @classmethod
    def note_languages(cls, collection_id: uuid.UUID, spoken: Counter[str]) -> None:
        index, _ = cls.objects.select_for_update().get_or_create(pk=collection_id)
        if new := [code for code, _ in spoken.most_common() if code not in index.languages]:
            index.languages += new
            index.save(update_fields=["languages"])


class Embedding(models.Model):
    """A passage's vectors: of its heading, then of each sentence, in one signed byte a number."""

    passage = models.ForeignKey(Passage, models.CASCADE, related_name="embeddings", db_index=False)
    collection = models.ForeignKey(Collection, models.CASCADE, related_name="+", db_index=False)
    # A digest of the model's name.
    model = models.BigIntegerField()
    revision = models.BigIntegerField()
    vectors = models.BinaryField()

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["passage", "model"], name="chatweb_embedding_passage")
        ]
        indexes = [
            models.Index(fields=["collection", "model", "revision"], name="chatweb_embedding_new")
        ]

    def __str__(self) -> str:
        return str(self.passage_id)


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
        for collection_id in {each.collection_id for each in leftovers if each.document_id}:
            changed.send(cls, collection_id=collection_id)
