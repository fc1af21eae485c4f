"""Stored payloads go with what they are about, and the log does not grow for ever."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.utils import timezone

from chatweb.clients.models import ChatClient
from chatweb.conversations.models import Case
from chatweb.jobs.queue import job

from .models import Delivery, DeliveryQuerySet, Webhook, any_row

LOG_KEPT = timedelta(days=7)
PRUNE_SECONDS = 3600
ROWS_PER_STEP = 1000


def tag_erased(tag: str, clients: Sequence[UUID] | None, **_: Any) -> None:
    about = Delivery.objects.filter(tag=tag)
    (about if clients is None else about.filter(client__in=clients)).erase()


def case_deleted(instance: Case, **_: Any) -> None:
    if any_row(Delivery):
        forget_case(instance.pk)


def forget_case(case: UUID) -> None:
    about = Delivery.objects.filter(case=case)
    # It holds no words, and without it a help desk would leave its ticket open.
    about.pending().filter(event="conversation.closed").update(case=None, kept=False)
    about.erase()


def client_deleted(instance: ChatClient, **_: Any) -> None:
    Delivery.objects.filter(client=instance.pk).delete()


def client_saving(instance: ChatClient, **_: Any) -> None:
    """When review ends, a case that staff took part in stays, but loses its other lines."""
    if instance.review_since or instance._state.adding:
        return
    if ChatClient.objects.filter(pk=instance.pk).exclude(review_since=None).exists():
        Delivery.objects.filter(client=instance.pk, has_words=True).erase()


@job("webhooks.prune", "Prune the log of webhook deliveries")
def prune(_: None) -> bool:
    old = Delivery.objects.filter(created_at__lt=timezone.now() - LOG_KEPT)
    # One that has been resent of late may still be on its way.
    awaited = old.pending().filter(webhook__in=Webhook.objects.filter(enabled=True))
    if _delete_some(old.exclude(pk__in=awaited.values("pk"))):
        return True
    if any_row(Delivery):
        prune.ensure(None, PRUNE_SECONDS)
    return False


def _delete_some(rows: DeliveryQuerySet) -> bool:
    some = rows.values("pk")[:ROWS_PER_STEP]
    return Delivery.objects.filter(pk__in=some).delete()[0] == ROWS_PER_STEP
