import contextlib
import uuid
from datetime import datetime, timedelta

import msgspec
from django.db import models
from django.db.models import Q
from django.utils import timezone
from yarl import URL

from chatweb import crypto
from chatweb.clients.models.limited import ClientLimit
from chatweb.database import rows
from chatweb.vendors import signing

# Fewer are a hiccup, which the owner need not hear of.
FAILING_TRIES = 5
OLD_SECRET_KEPT = timedelta(hours=24)


class Secrets(msgspec.Struct):
    current: str
    previous: str = ""
    previous_until: datetime | None = None


class WebhookQuerySet(models.QuerySet["Webhook"]):
    def troubled(self) -> "WebhookQuerySet":
        """Failing, or turned off by someone other than the owner."""
        return self.filter(Q(enabled=True, failures__gte=FAILING_TRIES) | ~Q(off_reason=""))


class Webhook(ClientLimit):
    """An endpoint of the owner's, and the events that it is sent."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=200, blank=True)
    # The rest of the address may be a token, so only this is ever shown.
    host = models.CharField(max_length=300, editable=False)
    sealed_url = models.BinaryField()
    sealed_secrets = models.BinaryField()
    events = models.JSONField(default=list)
    format = models.CharField(
        max_length=10,
        default="standard",
        choices={"standard": "Standard Webhooks", "slack": "Slack: one line of text"},
    )
    enabled = models.BooleanField(default=True, help_text="While it is off, events are not kept.")
    created_at = models.DateTimeField(auto_now_add=True)

    off_reason = models.CharField(max_length=200, blank=True, editable=False)
    # These describe the tries since the last success.
    failures = models.IntegerField(default=0, editable=False)
    failing_since = models.DateTimeField(null=True, editable=False)
    last_error = models.TextField(blank=True, editable=False)
    paused_until = models.DateTimeField(null=True, editable=False)

    # The one job that is sending.
    sender = models.CharField(max_length=32, blank=True, editable=False)
    sender_until = models.DateTimeField(null=True, editable=False)
    # When a job is due that looks at the retries.
    wake_at = models.DateTimeField(null=True, editable=False)

    objects = WebhookQuerySet.as_manager()

    class Meta:
        ordering = ["created_at"]

    def __str__(self) -> str:
        return self.name or self.host

    @property
    def url(self) -> str:
        return str(crypto.unseal(self.sealed_url))

    @url.setter
    def url(self, url: str) -> None:
        self.sealed_url, self.host = crypto.seal(url), (URL(url).host_port_subcomponent or "")[:300]

    @property
    def state(self) -> str:
        if not self.enabled:
            return "off"
        return "failing" if self.failures >= FAILING_TRIES else "on"

    @property
    def problem(self) -> str:
        return self.off_reason or self.last_error

    def signing_keys(self) -> list[str]:
        secrets: Secrets = crypto.unseal(self.sealed_secrets, Secrets)
        overlapping = secrets.previous_until and secrets.previous_until > timezone.now()
        return [secrets.current, secrets.previous] if overlapping else [secrets.current]

    def new_secret(self) -> str:
        """The one before signs as well for a while. The caller saves."""
        secrets = Secrets(signing.new_secret())
        if self.sealed_secrets:
            with contextlib.suppress(crypto.LostKey):
                secrets.previous = self.signing_keys()[0]
                secrets.previous_until = timezone.now() + OLD_SECRET_KEPT
        self.sealed_secrets = crypto.seal(secrets)
        return secrets.current


class DeliveryQuerySet(models.QuerySet["Delivery"]):
    def pending(self) -> "DeliveryQuerySet":
        return self.filter(status="pending")

    def abandon(self, why: str) -> None:
        self.pending().update(status="failed", due_at=None, error=why)

    def erase(self) -> None:
        """The log keeps its line, with ids only."""
        self.filter(status__in=["pending", "failed"]).update(status="erased", due_at=None)
        self.update(sealed_payload=b"", tag="", case=None, has_words=False)


class Delivery(models.Model):
    """One event for one webhook. Rows are numbered in the order of the events."""

    # Its `webhook-id`.
    uid = models.UUIDField("id", default=uuid.uuid4, unique=True, editable=False)
    # No constraint, so that deleting a webhook can never fail a chat's write.
    webhook = models.ForeignKey(
        Webhook, models.CASCADE, db_constraint=False, db_index=False, related_name="deliveries"
    )
    event = models.CharField(max_length=50)
    # Empty once it is erased.
    sealed_payload = models.BinaryField()
    has_words = models.BooleanField(default=False)
    # Whether the payload stays for resending, once it is delivered or given up.
    kept = models.BooleanField(default=True)

    # What it is about, for erasure and for order.
    client = models.UUIDField(null=True, db_index=True)
    tag = models.CharField(max_length=255, blank=True, db_index=True)
    conversation = models.UUIDField(null=True, db_index=True)
    case = models.UUIDField(null=True, db_index=True)

    status = models.CharField(
        max_length=9,
        default="pending",
        choices={name: name.title() for name in ("pending", "delivered", "failed", "erased")},
    )
    tries = models.IntegerField(default=0)
    due_at = models.DateTimeField("next try", null=True, default=timezone.now)
    tried_at = models.DateTimeField("last try", null=True)
    http_status = models.IntegerField("HTTP status", null=True)
    error = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    objects = DeliveryQuerySet.as_manager()

    class Meta:
        verbose_name_plural = "deliveries"
        default_permissions = []
        indexes = [
            models.Index(fields=["webhook", "id"], name="chatweb_delivery_log"),
            models.Index(fields=["webhook", "status", "id"], name="chatweb_delivery_status"),
        ]

    def __str__(self) -> str:
        return str(self.uid)


def any_row(model: type[models.Model], where: str = "") -> bool:
    """Without the ORM's cost, for paths that every chat takes whether there are webhooks or not."""
    return bool(rows.first(f"SELECT 1 FROM {model._meta.db_table} {where} LIMIT 1"))  # noqa: S608
