"""What home knows about chats. Each function is one query, however many chats it is given."""

from collections import defaultdict
from collections.abc import Collection as Several
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import Count, Exists, Max, Min, OuterRef, Sum
from django.utils import timezone

from chatweb.clients.models import ChatClient, DailyCount, GatewayFailure, Meter
from chatweb.conversations.rules.limits import daily_quota
from chatweb.inbox import queue
from chatweb.knowledge.models import Collection, Document
from chatweb.sites.models import Site, Status

DAYS = 14
FAILURES_COUNT_FOR = timedelta(hours=24)


class Tally(NamedTuple):
    number: int
    time: datetime | None


def waiting(user: Any, clients: Several[UUID]) -> dict[UUID, Tally]:
    """As the inbox's Waiting list has them, with the start of the longest wait."""
    cases = queue.listed("waiting", user, clients).order_by().values_list("client")
    rows = cases.annotate(Count("pk"), Min("waiting_since"))
    return {client: Tally(number, since) for client, number, since in rows}


def days(chats: Sequence[ChatClient]) -> dict[UUID, list[DailyCount]]:
    """Oldest first, without holes. The last is today."""
    today = timezone.now().date()
    dates = [today - timedelta(days=ago) for ago in reversed(range(DAYS))]
    stored: dict[UUID, dict[date, DailyCount]] = defaultdict(dict)
    for row in DailyCount.objects.filter(client__in=chats, day__gte=dates[0]):
        stored[row.client_id][row.day] = row
    return {c.pk: [stored[c.pk].get(day) or DailyCount(day=day) for day in dates] for c in chats}


def conversations_ever(chats: Sequence[ChatClient]) -> dict[UUID, int]:
    rows = DailyCount.objects.filter(client__in=chats).values_list("client")
    return dict(rows.annotate(Sum("conversations")))


def gateway_failures() -> dict[UUID, Tally]:
    """By gateway, with the time of the latest."""
    recent = GatewayFailure.objects.filter(created_at__gt=timezone.now() - FAILURES_COUNT_FOR)
    rows = recent.order_by().values_list("gateway").annotate(Count("pk"), Max("created_at"))
    return {gateway: Tally(number, latest) for gateway, number, latest in rows}


def at_daily_cap(chats: Sequence[ChatClient]) -> set[UUID]:
    quotas = {chat.pk: quota for chat in chats if (quota := daily_quota(chat))}
    meters = Meter.objects.filter(
        key__in=[quota.key for quota in quotas.values()], expires__gt=timezone.now().timestamp()
    )
    used = dict(meters.values_list("key").annotate(Sum("count")))
    return {pk for pk, quota in quotas.items() if used.get(quota.key, 0) >= quota.limit}


def unready_sites() -> list[Site]:
    """Those whose import has failed, or is in its first round."""
    failed = Site.objects.filter(status=Status.FAILED)
    first = Site.objects.filter(status=Status.READING, is_first_round=True)
    return list((failed | first).only("url", "status", "note", "collection"))


def empty_collections() -> set[UUID]:
    filled = Exists(Document.objects.filter(collection=OuterRef("pk")))
    return set(Collection.objects.exclude(filled).values_list("pk", flat=True))
