"""What the owner does to a webhook, by API or in the admin."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.utils import timezone

from chatweb import crypto

from . import retrying, sending
from .events import TEST, Event
from .models import Delivery, DeliveryQuerySet, Webhook


class TurnedOff(Exception):
    def __init__(self) -> None:
        super().__init__("The webhook is off. Turn it on first.")


@transaction.atomic
def create(webhook: Webhook, values: Mapping[str, Any]) -> str:
    """Returns the secret. `values` are fields, `url`, and `clients`: ids, or None for all."""
    secret = webhook.new_secret()
    _store(webhook, values)
    return secret


@transaction.atomic
def change(webhook: Webhook, values: Mapping[str, Any]) -> None:
    webhook = Webhook.objects.select_for_update().get(pk=webhook.pk)
    afresh = "url" in values or (values.get("enabled") and not webhook.enabled)
    cleared: dict[str, Any] = {**retrying.HEALTHY, "off_reason": ""} if afresh else {}
    if not values.get("enabled", webhook.enabled):
        # The notice stays until it is on again.
        cleared.pop("off_reason", None)
    _store(webhook, {**values, **cleared})
    if (clients := webhook.client_ids()) is not None:
        webhook.deliveries.exclude(client=None).exclude(client__in=clients).delete()
    if not webhook.enabled:
        retrying.abandon(webhook)
    elif afresh:
        retrying.hurry(webhook)
        sending.wake(webhook)


def rotate_secret(webhook: Webhook) -> str:
    secret = webhook.new_secret()
    webhook.save(update_fields=["sealed_secrets"])
    return secret


@transaction.atomic
def send_test(webhook: Webhook) -> Delivery:
    _try_now(webhook)
    event = Event(TEST, timezone.now(), {"webhookId": webhook.pk})
    return webhook.deliveries.create(event=TEST, sealed_payload=crypto.seal(event))


@transaction.atomic
def resend(webhook: Webhook, deliveries: DeliveryQuerySet) -> int:
    """Returns how many of them still had their payload."""
    _try_now(webhook)
    whole = deliveries.filter(webhook=webhook).exclude(sealed_payload=b"")
    return whole.update(status="pending", tries=0, due_at=timezone.now())


def _try_now(webhook: Webhook) -> None:
    if not webhook.enabled:
        raise TurnedOff
    # A past time rather than none, so that a success still counts as the end of an outage.
    Webhook.objects.filter(pk=webhook.pk).exclude(paused_until=None).update(
        paused_until=timezone.now()
    )
    sending.wake(webhook)


def _store(webhook: Webhook, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if name != "clients":
            setattr(webhook, name, value)
    webhook.save()
    if "clients" in values:
        webhook.limit_to(values["clients"])
