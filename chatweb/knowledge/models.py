import uuid
from typing import Any

from django.db import models, transaction

from .splitting import split
from .terms import terms


class Collection(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=200)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def put(self, name: str, **fields: str) -> "Document":
        """Adds a document, or replaces the one of this name."""
        document = self.documents.filter(name=name).first() or Document(collection=self, name=name)
        for field, value in fields.items():
            setattr(document, field, value)
        document.save()
        return document


class Document(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    collection = models.ForeignKey(Collection, models.CASCADE, related_name="documents")
    name = models.CharField(max_length=200)
    url = models.URLField(
        "address", max_length=2000, blank=True, help_text="Where a source links to, if anywhere."
    )
    text = models.TextField(help_text="Markdown. Each heading starts a passage.")
    updated_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(fields=["collection", "name"], name="chatweb_document_name")
        ]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        passages = [
            Passage(
                document=self,
                collection_id=self.collection_id,
                title=" › ".join(dict.fromkeys([self.name, *section.headings])),
                text=section.text,
            )
            for section in split(self.text)
        ]
        for passage in passages:
            passage.index()
        with transaction.atomic():
            super().save(*args, **kwargs)
            self.passages.all().delete()
            Passage.objects.bulk_create(passages, batch_size=500)


class Passage(models.Model):
    """The migration indexes `title_terms` and `text_terms` in the database's own way.

    On SQLite that is done by triggers, which a migration that rebuilds this table must restore.
    """

    document = models.ForeignKey(Document, models.CASCADE, related_name="passages")
    collection = models.ForeignKey(Collection, models.CASCADE, related_name="passages")
    title = models.TextField()
    text = models.TextField()
    title_terms = models.TextField()
    text_terms = models.TextField()

    def __str__(self) -> str:
        return self.title

    def index(self) -> None:
        self.title_terms = " ".join(terms(self.title))
        self.text_terms = " ".join(terms(self.text))
