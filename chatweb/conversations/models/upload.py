import uuid
from typing import Any

from django.db import models
from django.utils import timezone

from chatweb.clients.models import Session

from .case import Case


def with_the_last_holder(collector: Any, field: Any, rows: Any, using: str) -> None:
    """A file stays for as long as the visitor or staff have it."""
    alone = models.Q(session=None) | models.Q(case=None)
    models.SET_NULL(collector, field, rows.exclude(alone), using)
    models.CASCADE(collector, field, rows.filter(alone), using)


class Upload(models.Model):
    """Even the file's name is inside the encrypted content."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    # Each lets its side read the file.
    session = models.ForeignKey(Session, with_the_last_holder, null=True, related_name="uploads")
    case = models.ForeignKey(Case, with_the_last_holder, null=True, related_name="uploads")
    from_staff = models.BooleanField(default=False, db_default=False)
    # The conversation in which it was sent, if it has been.
    sent_in = models.UUIDField(null=True)
    size = models.IntegerField()
    # Goes up when the file is encrypted again.
    generation = models.IntegerField(default=0)
    volatile = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [
            models.Index(
                fields=["created_at"],
                condition=models.Q(volatile=True),
                name="chatweb_volatile_upload",
            )
        ]

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def path(self) -> str:
        return f"chatweb-uploads/{self.pk.hex}.{self.generation}"
