"""Reads and writes a conversation as it stood at one cursor."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal
from uuid import UUID

from django.db import connection, transaction
from django.utils import timezone

from chatweb import crypto, database
from chatweb.clients.models import Session
from chatweb.clients.models.meter import Quota, charge
from chatweb.clients.models.session import RENEWAL
from chatweb.conversations.models import Conversation
from chatweb.conversations.rules.ledger import Head
from chatweb.conversations.rules.limits import NO_LOAD, Load
from chatweb.conversations.rules.records import Entry, Side
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.rules.tail import Stretch
from chatweb.database import rows
from chatweb.database.rows import moment
from chatweb.events.transcript import Cursor

from . import archive, forgetting, leases, posts, retention, sessions, uploads
from .filing import Filing, file
from .leases import LEASE, STAMP_BYTES, LeaseLost, Released, expired, first_cursor
from .shelves import Shelves, VolatileHead

# "hand over" leaves an expired lease, which tells the next process to carry on the work.
LeaseAction = Literal["keep", "release", "hand over"]
_CHECKPOINT_FIELDS = [
    *("epoch", "sequence", "holder", "lease_until"),
    *("sealed_head", "tail_start", "volatile", "volatile_below", "deleted"),
]
_ROW = rows.Columns(Conversation, "c", only=["id", *_CHECKPOINT_FIELDS])


class ContentLost(Exception):
    """What was written to the volatile store is gone, so a part of it will not do."""


@dataclass
class Checkpoint:
    cursor: Cursor
    holder: str
    head: Head
    # None if the caller already has it.
    tail: Stretch | None
    volatile: bool = False
    volatile_below: int = 0


@dataclass(kw_only=True)
class Change:
    cursor: Cursor
    sealed_head: bytes = b""
    # Given where the head is to stay out of the database.
    volatile_head: VolatileHead | None = None
    volatile_below: int = 0
    sealed_entries: dict[int, bytes]
    tail_start: int = 0
    # The entries that leave the tail, by position.
    leaving: Sequence[tuple[int, Entry]] = ()
    # Whether `sealed_entries` is all of the tail.
    whole: bool = False
    # History has been turned off since the last change.
    leaves_disk: bool = False
    # The visitor has let staff keep it: the volatile messages, below this position, go to disk.
    joins_disk: int | None = None
    filing: Filing | None = None
    lease: LeaseAction = "keep"
    # The writer has no lease, and takes it with this.
    retakes: Released | None = None
    # If there are any, this is a visitor's message: it counts, and renews the session.
    quotas: Sequence[Quota] = ()
    # More work for the same transaction, which it may refuse. It runs once `quotas` are locked.
    also: Callable[[], None] | None = None
    load: Load = NO_LOAD

    @property
    def is_only_the_row(self) -> bool:
        """As when a lease is given back. One statement needs no transaction."""
        moves = self.leaving or self.leaves_disk or self.joins_disk is not None
        files = self.filing and not self.filing.is_empty
        more = self.sealed_entries or self.volatile_head or self.quotas or self.also
        return not (moves or files or more)


def load(conversation: UUID) -> Checkpoint:
    while row := _read_row(conversation):
        if checkpoint := _checkpoint(row, with_entries=True):
            # Cheaper than a transaction, which on SQLite would take the write lock.
            if _unchanged(row, _read_row(conversation)):
                return checkpoint
        elif not expired(row.lease_until, timezone.now()):
            # Its owner still has the content, and stores it again when asked to.
            return Checkpoint(Cursor("", 1), row.holder, Head(), Stretch(0, [], []))
        else:
            with transaction.atomic():
                now = _read_row(conversation, lock=True)
                if now and _unchanged(row, now) and now.lease_until == row.lease_until:
                    _go_on_without_the_lost(row)
    return Checkpoint(first_cursor(conversation), "", Head(), Stretch(0, [], []))


def claim(
    conversation: UUID, session: Session, holder: str, known: Cursor | None
) -> Checkpoint | str:
    """Takes the lease, or names the process that holds it. The caller has all up to `known`."""
    if known and (found := leases.take_unchanged(conversation, session, holder, known)):
        sealed_head, below = found
        try:
            head = _head(sealed_head)
        except crypto.LostKey:
            # Another process may have the key.
            Conversation.objects.filter(pk=conversation).update(holder="", lease_until=None)
            raise
        return Checkpoint(known, "", head, None, volatile_below=below)
    return _claim_and_load(conversation, session, holder, known)


@transaction.atomic
def _claim_and_load(
    conversation: UUID, session: Session, holder: str, known: Cursor | None
) -> Checkpoint | str:
    if (row := _read_row(conversation, lock=True)) is None:
        if conversation != session.pk:
            raise Refused("conversation_gone")
        first = {"session": session, "epoch": first_cursor(conversation).epoch}
        row, _ = Conversation.objects.select_for_update().get_or_create(first, pk=conversation)
    if row.deleted:
        if session.client.allow_conversations:
            raise Refused("conversation_gone")
        # It is the only one again.
        Conversation.objects.filter(pk=conversation).update(deleted=False)
    now = timezone.now()
    if row.holder not in ("", holder) and not expired(row.lease_until, now):
        return row.holder
    complete = not row.holder and known == (row.epoch, row.sequence)
    while (checkpoint := _checkpoint(row, with_entries=not complete)) is None:
        _go_on_without_the_lost(row)
        complete = False
    if row.holder:
        # Visitors may have seen events past the checkpoint; those numbers are void.
        checkpoint.cursor = Cursor.fresh()
    rows.change(
        """UPDATE chatweb_conversations_conversation
        SET epoch = %s, sequence = %s, holder = %s, lease_until = %s WHERE id = %s""",
        [*checkpoint.cursor, holder, moment(now + LEASE), conversation.hex],
    )
    return checkpoint


def save(conversation: UUID, holder: str, change: Change) -> None:
    if change.is_only_the_row:
        _update_row(conversation, holder, change)
    else:
        _save_all(conversation, holder, change)


@transaction.atomic
def _save_all(conversation: UUID, holder: str, change: Change) -> None:
    _update_row(conversation, holder, change)
    if change.also:
        change.also()
    shelves, entries = Shelves(conversation, change.volatile_below), change.sealed_entries
    if change.leaves_disk:
        if stored := shelves.take_off_disk():
            database.scrub_after_commit()
        entries = stored | entries
    if change.joins_disk is not None:
        held = Shelves(conversation, change.joins_disk)
        entries = held.read(0, change.joins_disk) | entries
        transaction.on_commit(held.empty_volatile, robust=True)
    if change.leaving:
        archive.index(conversation, change.leaving)
    intact = shelves.write(entries, change.volatile_head)
    if change.volatile_head and not (intact or change.whole):
        raise ContentLost
    if change.filing:
        file(shelves, change.filing, change.sealed_entries)


@transaction.atomic
def start_over(
    conversation: UUID, holder: str, change: Change, volatile_below: int, forgotten: list[Side]
) -> None:
    """Like `save`, but all that was there before goes, also at the vendors of `forgotten`."""
    _update_row(conversation, holder, change)
    Conversation.objects.filter(pk=conversation).update(spoken=False)
    if change.filing:
        file(Shelves(conversation, volatile_below), change.filing, {})
    uploads.erase(conversation)
    retention.conversation_cleared(conversation)
    posts.hide(conversation)
    if forgotten:
        forgetting.order(forgotten, Session.objects.filter(conversations=conversation).first())
    old = Shelves(conversation, volatile_below)
    old.empty_disk()
    archive.drop_index(conversation)
    if volatile_below or change.volatile_head:
        old.empty_volatile()
    Shelves(conversation, 0).write({}, change.volatile_head)


@transaction.atomic
def delete(
    conversation: UUID, holder: str, change: Change, volatile_below: int, forgotten: list[Side]
) -> None:
    start_over(conversation, holder, change, volatile_below, forgotten)
    row = Conversation.objects.filter(pk=conversation)
    if not row.filter(session=conversation).update(deleted=True):
        row.delete()


def _read_row(conversation: UUID, lock: bool = False) -> Conversation | None:
    locking = "FOR UPDATE" if lock and connection.features.has_select_for_update else ""
    sql = f"SELECT {_ROW.sql} FROM chatweb_conversations_conversation c WHERE id = %s {locking}"  # noqa: S608
    return _ROW.build(row) if (row := rows.first(sql, [conversation.hex])) else None


def _unchanged(row: Conversation, now: Conversation | None) -> bool:
    fields = operator.attrgetter("epoch", "sequence", "volatile")
    return now is not None and fields(row) == fields(now)


def _update_row(conversation: UUID, holder: str, change: Change) -> None:
    time = timezone.now()
    now = moment(time)
    ours = "holder = %s"
    proof: str | bytes = holder
    if released := change.retakes:
        if not sessions.is_current(released.session):
            raise LeaseLost
        ours, proof = f"holder = '' AND substr(sealed_head, 1, {STAMP_BYTES}) = %s", released.stamp
    held = rows.change(
        f"""UPDATE chatweb_conversations_conversation SET epoch = %s, sequence = %s,
        sealed_head = %s, volatile = %s, volatile_below = %s, tail_start = %s, holder = %s,
        lease_until = %s, length = %s, waiting = %s, spoken = spoken OR %s,
        used_at = COALESCE(%s, used_at), active_at = %s WHERE id = %s AND {ours}""",  # noqa: S608
        [
            *change.cursor,
            change.sealed_head,
            change.volatile_head is not None,
            change.volatile_below,
            change.tail_start,
            "" if change.lease == "release" else holder,
            moment(time + LEASE) if change.lease == "keep" else None,
            *change.load,
            *((True, now) if change.quotas else (False, None)),
            *(now, conversation.hex, proof),
        ],
    )
    if not held:
        raise LeaseLost
    if change.quotas:
        charge(change.quotas)
        renewed = moment(time + RENEWAL)
        rows.change(
            """UPDATE chatweb_clients_session SET expires_at = %s
            WHERE id = (SELECT session_id FROM chatweb_conversations_conversation WHERE id = %s)
            AND expires_at BETWEEN %s AND %s AND NOT trial""",
            [renewed, conversation.hex, now, renewed],
        )


def _checkpoint(row: Conversation, with_entries: bool) -> Checkpoint | None:
    """None if a part of it was volatile, and has been lost."""
    shelves = Shelves(row.pk, row.volatile_below)
    cursor, sealed_head, below = (
        Cursor(row.epoch, row.sequence),
        row.sealed_head,
        row.volatile_below,
    )
    start = row.tail_start
    sealed: list[bytes] = []
    if row.volatile:
        content = shelves.read_volatile(with_entries)
        if content is None:
            return None
        (cursor, sealed_head, start, below), sealed = content
    elif with_entries:
        found = shelves.read(start)
        if not all(position in found for position in range(start, below)):
            return None
        sealed = list(found.values())
    tail = None
    if with_entries:
        tail = Stretch(start, [crypto.unseal(s, Entry) for s in sealed], [*map(len, sealed)])
    return Checkpoint(cursor, row.holder, _head(sealed_head), tail, row.volatile, below)


def _head(sealed: bytes | memoryview) -> Head:
    return crypto.unseal(sealed, Head) if sealed else Head()


def _go_on_without_the_lost(row: Conversation) -> None:
    Shelves(row.pk, row.volatile_below).empty_volatile()
    row.epoch, row.sequence = Cursor.fresh()
    if row.volatile:
        forgetting.order_for(row)
        row.volatile, row.holder, row.sealed_head, row.tail_start = False, "", b"", 0
        archive.drop_index(row.pk)
        Conversation.objects.filter(pk=row.pk).update(spoken=False, length=0, waiting=0)
        posts.hide(row.pk)
        retention.conversation_lost(row.pk)
    else:
        row.tail_start = row.volatile_below
    row.volatile_below = 0
    row.save(update_fields=_CHECKPOINT_FIELDS)
