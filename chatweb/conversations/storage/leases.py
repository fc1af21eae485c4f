"""Who may write a conversation, and where it stands."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from django.utils import timezone

from chatweb.clients.models import Session
from chatweb.conversations.models import Conversation
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.transcript import Cursor

LEASE = timedelta(seconds=15)


class LeaseLost(Exception):
    """Another process has taken the conversation over, or its session is gone."""


class Standing(NamedTuple):
    cursor: Cursor
    holder: str
    lease_expired: bool
    revision: tuple[object, ...]


def active_session(session_id: UUID) -> Session:
    try:
        return Session.objects.active().select_related("client__gateway").get(pk=session_id)
    except Session.DoesNotExist:
        raise Refused("unauthorized") from None


def revision(session: Session) -> tuple[object, ...]:
    """Changes when a running conversation has something to adapt to."""
    gateway = session.client.gateway
    return (gateway.pk, gateway.updated_at, session.identity_version, session.client.history)


def first_cursor(session_id: UUID) -> Cursor:
    """The same in every process, so a conversation needs no row until something happens."""
    return Cursor(session_id.hex[:8], 0)


def renew_leases(session_ids: Sequence[UUID], holder: str) -> None:
    held = Conversation.objects.filter(pk__in=session_ids, holder=holder, lease_until__isnull=False)
    held.update(lease_until=timezone.now() + LEASE)


def standings(session_ids: Sequence[UUID]) -> dict[UUID, Standing]:
    """Where each conversation stands. Sessions that have ended are left out."""
    now = timezone.now()
    rows = (
        Session.objects.active()
        .filter(pk__in=session_ids)
        .values_list(
            "pk",
            "conversation__epoch",
            "conversation__sequence",
            "conversation__holder",
            "conversation__lease_until",
            "client__gateway",
            "client__gateway__updated_at",
            "identity_version",
            "client__history",
        )
    )
    return {
        pk: Standing(
            Cursor(epoch, sequence) if epoch else first_cursor(pk),
            holder or "",
            bool(holder) and expired(lease_until, now),
            tuple(changes),
        )
        for pk, epoch, sequence, holder, lease_until, *changes in rows
    }


def live_holder(session_id: UUID) -> str:
    """The process whose lease is running, or ""."""
    standing = standings([session_id]).get(session_id)
    return standing.holder if standing and not standing.lease_expired else ""


def expired(lease_until: datetime | None, now: datetime) -> bool:
    return lease_until is None or lease_until <= now
