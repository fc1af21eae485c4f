"""The lists of the inbox. None of them counts or sorts chats that are over."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any, Literal
from uuid import UUID

from django.db.models import DurationField, ExpressionWrapper, F, IntegerField, Q, QuerySet, Value
from django.db.models.functions import Cast, Coalesce
from django.utils import timezone

from chatweb.conversations.models import Case
from chatweb.events.messages import WITH_STAFF

View = Literal["waiting", "mine", "human", "bot", "closed"]
PAGE = 50
MAX_ROWS = 500
# Counts stop here.
MAX_COUNT = 100


def listed(view: View, user: Any, clients: Collection[UUID]) -> QuerySet[Case]:
    """Open chats come longest wait first, and others newest first. The caller slices it."""
    if view in ("bot", "closed"):
        return _of(clients).filter(status=view).order_by("-active_at")
    if view == "waiting":
        return _open(clients).filter(_for_anyone())
    return _open(clients).filter(status="human", **{"agent": user.pk} if view == "mine" else {})


def counts(user: Any, clients: Collection[UUID]) -> dict[View, int]:
    views: tuple[View, ...] = ("waiting", "mine", "human")
    return {view: listed(view, user, clients).order_by()[:MAX_COUNT].count() for view in views}


def owed(user: Any, clients: Collection[UUID]) -> QuerySet[Case]:
    """Where a visitor waits for anyone, or for this user. The newest come first."""
    calling = _open(clients).filter(_for_anyone() | Q(agent=user.pk))
    return calling.exclude(waiting_since=None).order_by("-active_at")[:MAX_COUNT]


def _for_anyone() -> Q:
    """Also where whoever has the chat leaves the visitor waiting: they may have gone for good."""
    seconds = Cast("client__wait_seconds", IntegerField())
    patience = ExpressionWrapper(seconds * timedelta(seconds=1), DurationField())
    return Q(status="waiting") | Q(waiting_since__lt=Value(timezone.now()) - patience)


def _open(clients: Collection[UUID]) -> QuerySet[Case]:
    found = _of(clients).filter(status__in=WITH_STAFF)
    return found.order_by(F("waiting_since").asc(nulls_last=True), "-active_at")


def _of(clients: Collection[UUID]) -> QuerySet[Case]:
    # Disguised, or SQLite may walk through a client's whole history in place of one status.
    cases = Case.objects.readable().alias(owner=Coalesce("client_id", "client_id"))
    return cases.filter(owner__in=clients)
