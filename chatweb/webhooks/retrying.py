"""What an answer means for a delivery and its webhook, and which delivery is next."""

import logging
import random
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, Min, OuterRef
from django.utils import timezone

from .events import TEST
from .models import FAILING_TRIES, Delivery, DeliveryQuerySet, Webhook
from .posting import Answer

logger = logging.getLogger(__name__)

# While a delivery is in these, the later events of its conversation wait for it.
QUICK_WAITS = (1, 4, 10, 30)
WAITS = (*QUICK_WAITS, 300, 1800, *(hours * 3600 for hours in (2, 5, 10, 14, 20, 24)))
# An endpoint that is down is not tried for each event, yet its return is soon noticed.
PAUSES = (*QUICK_WAITS, 60)
PATIENCE = timedelta(days=3)
HEALTHY = {"failures": 0, "failing_since": None, "last_error": "", "paused_until": None}
# These speak of the endpoint rather than of the event.
_DOWN = (None, 429, 502, 503, 504)


def next_due(webhook: Webhook) -> Delivery | None:
    now = timezone.now()
    if webhook.paused_until and webhook.paused_until > now:
        return None
    return _free_to_go(webhook).filter(due_at__lte=now).order_by("pk").first()


def next_time(webhook: Webhook) -> datetime | None:
    due: datetime | None = _free_to_go(webhook).aggregate(due=Min("due_at"))["due"]
    return due and max(due, webhook.paused_until or due)


@transaction.atomic
def record(webhook: Webhook, delivery: Delivery, answer: Answer) -> None:
    now, tries = timezone.now(), delivery.tries + 1
    # An answer from an address that has since been replaced says nothing of the new one.
    same = Webhook.objects.filter(pk=webhook.pk, sealed_url=bytes(webhook.sealed_url))
    current = same.select_for_update().first()
    status, due_at = "failed" if answer.error else "delivered", None
    if answer.error and tries <= len(WAITS) and delivery.event != TEST:
        # The jitter spreads out what failed together.
        wait = max(WAITS[tries - 1] * random.uniform(1, 1.1), answer.retry_after)  # noqa: S311
        status, due_at = "pending", now + timedelta(seconds=wait if current else 0)
    row = Delivery.objects.filter(pk=delivery.pk)
    row.update(tries=tries, tried_at=now, http_status=answer.status, error=answer.error)
    # It may have been erased or abandoned meanwhile.
    (row.pending() if answer.error else row).update(status=status, due_at=due_at)
    if status != "pending":
        row.filter(kept=False).erase()
    if current and answer.error:
        _note_failure(current, answer)
    elif current and current.failures:
        same.update(**HEALTHY)
        if current.failures >= FAILING_TRIES and current.paused_until:
            hurry(current)


def hurry(webhook: Webhook) -> None:
    """The endpoint is back, so nothing need sit out its long wait."""
    webhook.deliveries.pending().update(due_at=timezone.now())


def abandon(webhook: Webhook) -> None:
    webhook.deliveries.abandon("The webhook was turned off.")
    webhook.deliveries.filter(status="failed", kept=False).erase()


def _free_to_go(webhook: Webhook) -> DeliveryQuerySet:
    pending = Delivery.objects.pending().filter(webhook=webhook)
    retried = pending.filter(tries__range=(1, len(QUICK_WAITS)))
    earlier = retried.filter(conversation=OuterRef("conversation"), pk__lt=OuterRef("pk"))
    return pending.exclude(Exists(earlier))


def _note_failure(webhook: Webhook, answer: Answer) -> None:
    now = timezone.now()
    webhook.failures += 1
    webhook.failing_since, webhook.last_error = webhook.failing_since or now, answer.error
    webhook.paused_until = None
    if answer.status in _DOWN or answer.retry_after:
        # Longer than the delivery's own wait with its jitter, so that it goes first again.
        pause = PAUSES[min(webhook.failures, len(PAUSES)) - 1] * 1.1
        webhook.paused_until = now + timedelta(seconds=max(pause, answer.retry_after))
    if answer.status == 410:
        webhook.off_reason = "The endpoint answered HTTP 410 (Gone)."
    elif webhook.failures > len(WAITS) and now - webhook.failing_since > PATIENCE:
        webhook.off_reason = f"Nothing could be delivered for {PATIENCE.days} days."
    if webhook.off_reason:
        webhook.enabled = False
        abandon(webhook)
        logger.warning("The webhook %s is turned off. %s", webhook.pk, webhook.off_reason)
    elif webhook.failures == FAILING_TRIES:
        logger.warning("The webhook %s keeps failing; the admin says why.", webhook.pk)
    webhook.save(update_fields=[*HEALTHY, "enabled", "off_reason"])
