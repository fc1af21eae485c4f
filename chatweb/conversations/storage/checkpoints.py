"""Reads and writes a conversation as it stood at one cursor."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal
from uuid import UUID

from django.db import Error, connection, transaction
from django.utils import timezone

from chatweb import crypto
from chatweb.clients.models import Session
from chatweb.clients.models.meter import Quota, charge
from chatweb.clients.models.session import RENEWAL
from chatweb.conversations.models import Conversation, StoredMessage, Upload
from chatweb.conversations.rules.ledger import Head
from chatweb.conversations.rules.records import Entry
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.transcript import Cursor

from . import volatile
from .leases import LEASE, LeaseLost, expired, first_cursor

# "hand over" leaves an expired lease, which tells the next process to carry on the work.
LeaseAction = Literal["keep", "release", "hand over"]


@dataclass
class Checkpoint:
    cursor: Cursor
    holder: str
    head: Head
    # None if the caller already has them.
    entries: list[Entry] | None
    volatile: bool = False


@dataclass
class Change:
    cursor: Cursor
    sealed_head: bytes
    sealed_entries: dict[int, bytes]
    lease: LeaseAction = "keep"
    erase: bool = False
    # If there are any, this is a visitor's doing: it counts against them, and renews the session.
    quotas: Sequence[Quota] = ()
    # Keeps the content out of the database. `sealed_entries` then holds every message.
    volatile: bool = False


def load(conversation: UUID) -> Checkpoint:
    rows = Conversation.objects.filter(pk=conversation)
    while row := rows.first():
        checkpoint = _checkpoint(row, with_entries=True)
        if checkpoint is None:
            if not expired(row.lease_until, timezone.now()):
                # Its owner still has the content, and stores it again when asked to.
                return Checkpoint(Cursor("", 1), row.holder, Head(), [])
            epoch, sequence = Cursor.fresh()
            unchanged = rows.filter(
                epoch=row.epoch, sequence=row.sequence, lease_until=row.lease_until
            )
            unchanged.update(epoch=epoch, sequence=sequence, volatile=False, holder="")
            continue
        # Cheaper than a transaction, which on SQLite would take the write lock.
        if rows.filter(epoch=row.epoch, sequence=row.sequence).exists():
            return checkpoint
    return Checkpoint(first_cursor(conversation), "", Head(), [])


@transaction.atomic
def claim(
    conversation: UUID, session: Session, holder: str, known: Cursor | None
) -> Checkpoint | str:
    """Takes the lease, or names the process that holds it."""
    rows = Conversation.objects.select_for_update()
    if conversation == session.pk:
        first = {"session": session, "epoch": first_cursor(conversation).epoch}
        row, _ = rows.get_or_create(first, pk=conversation)
    elif found := rows.filter(pk=conversation).first():
        row = found
    else:
        raise Refused("unauthorized")
    now = timezone.now()
    if row.holder not in ("", holder) and not expired(row.lease_until, now):
        return row.holder
    complete = not row.holder and known == (row.epoch, row.sequence)
    checkpoint = _checkpoint(row, with_entries=not complete)
    if row.holder or checkpoint is None:
        # Visitors may have seen events past the checkpoint; those numbers are void.
        checkpoint = checkpoint or Checkpoint(Cursor.fresh(), "", Head(), [])
        checkpoint.cursor = row.epoch, row.sequence = Cursor.fresh()
    row.holder, row.lease_until = holder, now + LEASE
    row.save(update_fields=["epoch", "sequence", "holder", "lease_until"])
    return checkpoint


@transaction.atomic
def save(conversation: UUID, holder: str, change: Change) -> None:
    """In SQL, because it runs several times a turn and the ORM would triple its cost."""
    now, key = timezone.now(), conversation.hex
    moment = connection.ops.adapt_datetimefield_value
    with connection.cursor() as cursor:
        cursor.execute(
            """UPDATE chatweb_conversations_conversation SET epoch = %s, sequence = %s,
            sealed_head = %s, volatile = %s, holder = %s, lease_until = %s, active_at = %s
            WHERE id = %s AND holder = %s""",
            [
                *change.cursor,
                b"" if change.volatile else change.sealed_head,
                change.volatile,
                "" if change.lease == "release" else holder,
                moment(now + LEASE) if change.lease == "keep" else None,
                *(moment(now), key, holder),
            ],
        )
        if not cursor.rowcount:
            raise LeaseLost
        if change.quotas:
            charge(change.quotas)
            cursor.execute(
                """UPDATE chatweb_clients_session SET expires_at = %s
                WHERE id = (SELECT session_id FROM chatweb_conversations_conversation WHERE id = %s)
                AND expires_at BETWEEN %s AND %s""",
                [moment(now + RENEWAL), key, moment(now), moment(now + RENEWAL)],
            )
        if change.erase:
            Upload.objects.filter(session__conversations=conversation).delete()
        if change.erase or change.volatile:
            StoredMessage.objects.filter(conversation_id=conversation).delete()
        if change.volatile:
            volatile.put(
                key, (change.cursor, change.sealed_head, [*change.sealed_entries.values()])
            )
        elif change.sealed_entries:
            cursor.executemany(
                """INSERT INTO chatweb_conversations_storedmessage
                (conversation_id, position, sealed_entry) VALUES (%s, %s, %s)
                ON CONFLICT (conversation_id, position)
                DO UPDATE SET sealed_entry = excluded.sealed_entry""",
                [(key, *entry) for entry in change.sealed_entries.items()],
            )


def remove_volatile(instance: Conversation, **_: Any) -> None:
    if instance.volatile:
        with contextlib.suppress(Error):  # the cache lets it expire instead
            volatile.drop(instance.pk.hex)


def _checkpoint(row: Conversation, with_entries: bool) -> Checkpoint | None:
    """None if the content was in the cache, and the cache has lost it."""
    cursor, sealed_head = Cursor(row.epoch, row.sequence), row.sealed_head
    sealed: Iterable[bytes | memoryview] = ()
    if with_entries and not row.volatile:
        sealed = row.messages.order_by("position").values_list("sealed_entry", flat=True)
    if row.volatile:
        content = volatile.get(row.pk.hex)
        if content is None:
            return None
        cursor, sealed_head, sealed = content
    entries = [crypto.unseal(entry, Entry) for entry in sealed] if with_entries else None
    head = crypto.unseal(sealed_head, Head) if sealed_head else Head()
    return Checkpoint(cursor, row.holder, head, entries, row.volatile)
