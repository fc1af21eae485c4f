from typing import Any

from django.db import models
from django.utils import timezone

from chatweb.clients.models import ChatClient, Session


def with_its_session(collector: Any, field: Any, rows: Any, using: str) -> None:
    """Deletes a session's conversations, except the kept ones of one that has merely expired."""
    now = timezone.now()
    kept = models.Q(kept_until__gt=now, session__expires_at__lte=now)
    models.SET_NULL(collector, field, rows.filter(kept), using)
    models.CASCADE(collector, field, rows.exclude(kept), using)


class Conversation(models.Model):
    """A checkpoint: with its messages, it is the transcript exactly as it stood at the cursor."""

    # A session's first conversation has the session's id, and no row until something happens.
    id = models.UUIDField(primary_key=True, editable=False)
    # The visitor's key to it; none once it has outlived that.
    session = models.ForeignKey(Session, with_its_session, null=True, related_name="conversations")
    # A deleted client's rows are removed little by little; see `storage.erasure`.
    client = models.ForeignKey(
        ChatClient, models.DO_NOTHING, db_constraint=False, related_name="conversations"
    )
    created_at = models.DateTimeField(default=timezone.now, db_index=True)
    active_at = models.DateTimeField(default=timezone.now)
    # It outlives its session's expiry until then. Deleting a live session takes it along.
    kept_until = models.DateTimeField(null=True, db_index=True)
    epoch = models.CharField(max_length=16)
    sequence = models.BigIntegerField(default=0)
    # The process that may write, until `lease_until`. Empty while nothing is happening.
    holder = models.CharField(max_length=200, blank=True)
    lease_until = models.DateTimeField(null=True)
    sealed_head = models.BinaryField(default=b"")
    # The first message that a room holds. Those before it are read page by page.
    tail_start = models.IntegerField(default=0)
    # The head is in the volatile store, and only what erasing at a vendor needs is here.
    volatile = models.BooleanField(default=False)
    # The messages below this position are in the volatile store.
    volatile_below = models.IntegerField(default=0)
    # When it was last begun or written in; by default, when it was created.
    used_at = models.DateTimeField(null=True)
    # The visitor or the site's server has said something. A greeting leaves it empty.
    spoken = models.BooleanField(default=False, db_default=False)
    # Its messages and the replies that it owes, for limits that span a visitor's conversations.
    length = models.IntegerField(default=0, db_default=0)
    waiting = models.IntegerField(default=0, db_default=0)
    # Only a first conversation, since that one exists even without a row.
    deleted = models.BooleanField(default=False, db_default=False)

    class Meta:
        verbose_name = "transcript"
        default_permissions = ["view"]

    def __str__(self) -> str:
        return str(self.pk)

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self._state.adding and self.session:
            self.pk = self.pk or self.session.pk
            self.client_id = self.session.client_id
        super().save(*args, **kwargs)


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


class Handle(models.Model):
    """Finds a message that has left the tail, by a digest of its id or of a button's."""

    conversation = models.ForeignKey(Conversation, models.CASCADE, related_name="+", db_index=False)
    digest = models.BigIntegerField()
    position = models.IntegerField()

    class Meta:
        default_permissions = []
        constraints = [
            models.UniqueConstraint(fields=["conversation", "digest"], name="chatweb_handle_digest")
        ]

    def __str__(self) -> str:
        return f"{self.conversation_id} #{self.position}"


class PostRecord(models.Model):
    """That the site's server has posted a message. The message itself is stored like any other."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="+", db_index=False)
    message_id = models.CharField(max_length=24)
    # Its conversation, until that is cleared or deleted.
    shown_in = models.UUIDField(null=True)

    class Meta:
        default_permissions = []
        constraints = [
            models.UniqueConstraint(fields=["session", "message_id"], name="chatweb_post_once")
        ]

    def __str__(self) -> str:
        return self.message_id
