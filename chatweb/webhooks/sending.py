"""The jobs that empty a webhook's queue. One sends at a time, which keeps the order."""

import asyncio
import time
import uuid
from datetime import datetime, timedelta

import msgspec
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from chatweb.conf import conf
from chatweb.conversations.models import Case
from chatweb.jobs.queue import Kind, job
from chatweb.vendors.http import Http

from . import erasing, posting, retrying
from .models import Delivery, Webhook

# After this long, other webhooks get their turn.
TURN_SECONDS = 3
LEASE = timedelta(seconds=90)


class Call(msgspec.Struct):
    webhook: uuid.UUID
    # The webhook's `wake_at`, if that is what this job is for.
    alarm: datetime | None = None
    # Lets the rerun of a killed job take over its own lease at once.
    token: str = msgspec.field(default_factory=lambda: uuid.uuid4().hex)


@job("webhooks.send", "Send events to a webhook")
def send(call: Call) -> bool:
    return _take_turn(call, failing=False)


# A kind of its own, so that endpoints which hang use up only each other's threads.
@job("webhooks.retry", "Send events to a webhook that has failed")
def retry(call: Call) -> bool:
    return _take_turn(call, failing=True)


def wake(webhook: Webhook) -> None:
    """Part of the caller's transaction. It locks nothing, so chats do not wait for each other."""
    _kind(webhook).enqueue(Call(webhook.pk))


def _kind(webhook: Webhook) -> Kind[Call]:
    return retry if webhook.failures else send


def _take_turn(call: Call, failing: bool) -> bool:
    row, now = Webhook.objects.filter(pk=call.webhook), timezone.now()
    if call.alarm:
        row.filter(wake_at=call.alarm).update(wake_at=None)
    if (webhook := row.first()) is None:
        Delivery.objects.filter(webhook=call.webhook).delete()
        return False
    if webhook.sender != call.token and webhook.sender_until and webhook.sender_until > now:
        # The sender looks at the queue again after it has let go.
        return False
    if webhook.sender == call.token or (webhook.enabled and retrying.next_due(webhook)):
        free = Q(sender__in=["", call.token]) | Q(sender_until__lt=now)
        if not row.filter(free).update(sender=call.token, sender_until=now + LEASE):
            return False
        try:
            _send_some(call.webhook, failing)
        finally:
            row.filter(sender=call.token).update(sender="", sender_until=None)
    return _plan(call.webhook, failing)


def _send_some(webhook_id: uuid.UUID, failing: bool) -> None:
    http, end = Http(conf.PRIVATE_HOSTS), time.monotonic() + TURN_SECONDS
    # The loop stands still between requests, and so the ORM may be used.
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as loop:
        try:
            while time.monotonic() < end:
                webhook = Webhook.objects.filter(pk=webhook_id, enabled=True).first()
                if not webhook or bool(webhook.failures) != failing:
                    return
                if not (delivery := retrying.next_due(webhook)):
                    return
                if _may_go(delivery):
                    retrying.record(webhook, delivery, posting.post(loop, http, webhook, delivery))
        finally:
            loop.run(http.aclose())


def _may_go(delivery: Delivery) -> bool:
    """A case can be closed to staff a little before it is deleted."""
    if not (delivery.has_words and delivery.case):
        return True
    if not (readable := Case.objects.readable().filter(pk=delivery.case).exists()):
        Delivery.objects.filter(pk=delivery.pk).erase()
    return readable


def _plan(webhook_id: uuid.UUID, failing: bool) -> bool:
    """True if this job is to go on. Otherwise another is due when there is something to send."""
    row, now = Webhook.objects.filter(pk=webhook_id), timezone.now()
    if (webhook := row.first()) is None:
        return False
    erasing.prune.ensure(None, erasing.PRUNE_SECONDS)
    if not webhook.enabled:
        retrying.abandon(webhook)
    elif due := retrying.next_time(webhook):
        if due <= now and bool(webhook.failures) == failing:
            return True
        covered = Q(wake_at__gt=now, wake_at__lte=due)
        with transaction.atomic():
            if row.exclude(covered).update(wake_at=due):
                _kind(webhook).enqueue(Call(webhook_id, due), max(0, (due - now).total_seconds()))
    return False
