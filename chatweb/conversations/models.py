import uuid

from django.db import models

from chatweb.clients.models import Session


class Conversation(models.Model):
    """A checkpoint: with its messages, it is the transcript exactly as it stood at the cursor."""

    session = models.OneToOneField(Session, models.CASCADE, primary_key=True)
    epoch = models.CharField(max_length=16)
    sequence = models.BigIntegerField(default=0)
    # The process that may write, until `lease_until`. Empty while nothing is happening.
    holder = models.CharField(max_length=200, blank=True)
    lease_until = models.DateTimeField(null=True)
    sealed_head = models.BinaryField(default=b"")
    # The head and the messages are in the cache, not here.
    volatile = models.BooleanField(default=False)

    class Meta:
        verbose_name = "transcript"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return str(self.pk)


class StoredMessage(models.Model):
    conversation = models.ForeignKey(
        Conversation, models.CASCADE, related_name="messages", db_index=False
    )
    position = models.IntegerField()
    sealed_entry = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["conversation", "position"], name="chatweb_message_position"
            )
        ]

    def __str__(self) -> str:
        return f"{self.conversation_id} #{self.position}"


class Upload(models.Model):
    """Even the file's name is inside the encrypted content."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    session = models.ForeignKey(Session, models.CASCADE, related_name="uploads")
    size = models.IntegerField()
    # Goes up when the file is encrypted again.
    generation = models.IntegerField(default=0)
    volatile = models.BooleanField(default=False)

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def path(self) -> str:
        return f"chatweb-uploads/{self.pk.hex}.{self.generation}"
