import uuid

from django.db import models
from django.utils import timezone

from chatweb.clients.models import Session


class Upload(models.Model):
    """Even the file's name is inside the encrypted content."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    session = models.ForeignKey(Session, models.CASCADE, related_name="uploads")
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
