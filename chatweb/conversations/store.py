"""Every query of the pipeline. Blocking: call these through `chatweb.database`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from chatweb import crypto
from chatweb.clients.models import Session
from chatweb.clients.models.session import RENEWAL
from chatweb.events.transcript import Cursor

from .models import Conversation, StoredMessage
from .records import Entry, Head
from .refusals import Refused

LEASE = timedelta(seconds=15)

# "hand over" leaves an expired lease, which tells the next process to carry on the work.
LeaseAction = Literal["keep", "release", "hand over"]


class LeaseLost(Exception):
    """Another process has taken the conversation over, or its session is gone."""


@dataclass
class Checkpoint:
    cursor: Cursor
    holder: str
    head: Head
    # None if the caller already has them.
    entries: list[Entry] | None


@dataclass
class Change:
    cursor: Cursor
    sealed_head: bytes
    sealed_entries: dict[int, bytes]
    lease: LeaseAction = "keep"
    erase: bool = False
    renew_session: bool = False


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
    return (gateway.pk, gateway.updated_at, session.identity_version)


def first_cursor(session_id: UUID) -> Cursor:
    """The same in every process, so a conversation needs no row until something happens."""
    return Cursor(session_id.hex[:8], 0)


def load(session_id: UUID) -> Checkpoint:
    rows = Conversation.objects.filter(pk=session_id)
    while row := rows.first():
        checkpoint = _checkpoint(row, with_entries=True)
        # Cheaper than a transaction, which on SQLite would take the write lock.
        if rows.filter(epoch=row.epoch, sequence=row.sequence).exists():
            return checkpoint
    return Checkpoint(first_cursor(session_id), "", Head(), [])


@transaction.atomic
def claim(session_id: UUID, holder: str, known: Cursor | None) -> Checkpoint | str:
    """Takes the lease, or names the process that holds it."""
    row, _ = Conversation.objects.select_for_update().get_or_create(
        pk=session_id, defaults={"epoch": first_cursor(session_id).epoch}
    )
    now = timezone.now()
    if row.holder not in ("", holder) and not _expired(row.lease_until, now):
        return row.holder
    if row.holder:
        # The last owner may have sent events past its checkpoint; their numbers are void.
        row.epoch, row.sequence = Cursor.fresh()
    checkpoint = _checkpoint(row, with_entries=known != (row.epoch, row.sequence))
    row.holder, row.lease_until = holder, now + LEASE
    row.save(update_fields=["epoch", "sequence", "holder", "lease_until"])
    return checkpoint


@transaction.atomic
def save(session_id: UUID, holder: str, change: Change) -> None:
    now = timezone.now()
    held = Conversation.objects.filter(pk=session_id, holder=holder).update(
        epoch=change.cursor.epoch,
        sequence=change.cursor.sequence,
        sealed_head=change.sealed_head,
        holder="" if change.lease == "release" else holder,
        lease_until=now + LEASE if change.lease == "keep" else None,
    )
    if not held:
        raise LeaseLost
    if change.erase:
        StoredMessage.objects.filter(conversation_id=session_id).delete()
    StoredMessage.objects.bulk_create(
        [
            StoredMessage(conversation_id=session_id, position=position, sealed_entry=sealed)
            for position, sealed in change.sealed_entries.items()
        ],
        update_conflicts=True,
        unique_fields=["conversation", "position"],
        update_fields=["sealed_entry"],
    )
    if change.renew_session:
        renewed = now + RENEWAL
        Session.objects.active().filter(pk=session_id, expires_at__lt=renewed).update(
            expires_at=renewed
        )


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
        )
    )
    return {
        pk: Standing(
            Cursor(epoch, sequence) if epoch else first_cursor(pk),
            holder or "",
            bool(holder) and _expired(lease_until, now),
            tuple(changes),
        )
        for pk, epoch, sequence, holder, lease_until, *changes in rows
    }


def _expired(lease_until: datetime | None, now: datetime) -> bool:
    return lease_until is None or lease_until <= now


def _checkpoint(row: Conversation, with_entries: bool) -> Checkpoint:
    entries = None
    if with_entries:
        sealed = row.messages.order_by("position").values_list("sealed_entry", flat=True)
        entries = [crypto.unseal(entry, Entry) for entry in sealed]
    head = crypto.unseal(row.sealed_head, Head) if row.sealed_head else Head()
    return Checkpoint(Cursor(row.epoch, row.sequence), row.holder, head, entries)
