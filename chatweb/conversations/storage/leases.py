"""Who may write a conversation, and where it stands."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from django.db import connection
from django.utils import timezone

from chatweb.clients.models import ChatClient, Session
from chatweb.conversations.models import Conversation
from chatweb.database import rows
from chatweb.events.transcript import Cursor

LEASE = timedelta(seconds=15)
STAMP_BYTES = 16


class LeaseLost(Exception):
    """Another process has taken the conversation over, or it is gone."""


class Released(NamedTuple):
    """How an owner left things. While they stay so, its next write may take the lease again."""

    session: Session
    # The start of the sealed head, whose nonce is new with every write.
    stamp: bytes


class Standing(NamedTuple):
    client: ChatClient
    revision: int
    cursor: Cursor
    holder: str = ""
    lease_expired: bool = False
    tail_start: int = 0
    # The session goes on, but not in this conversation.
    gone: bool = False


def revision(session: Session) -> int:
    """Changes when a running conversation has something to adapt to. For this process only."""
    return _revision(session.client) + session.identity_version


def _revision(client: ChatClient) -> int:
    return hash((client.gateway.fingerprint, client.history))


def first_cursor(conversation: UUID) -> Cursor:
    """The same in every process, so a conversation needs no row until something happens."""
    return Cursor(conversation.hex[:8], 0)


def take_unchanged(
    conversation: UUID, session: Session, holder: str, known: Cursor
) -> tuple[bytes, int] | None:
    """The usual case, in one statement: the lease is free, and the rest is on disk as known.

    Gives the sealed head and `volatile_below`, or None in any other case.
    """
    if not connection.features.can_return_columns_from_insert:
        return None
    now = timezone.now()
    lease = [holder, rows.moment(now + LEASE)]
    if conversation == session.pk and known == first_cursor(conversation):
        ids = [conversation.hex, session.pk.hex, session.client_id.hex]
        begun = rows.first(
            """INSERT INTO chatweb_conversations_conversation (id, session_id, client_id, holder,
            lease_until, created_at, active_at, sealed_head, epoch, sequence, tail_start, volatile,
            volatile_below) VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s, %s, 0, FALSE, 0)
            ON CONFLICT (id) DO NOTHING RETURNING sealed_head, volatile_below""",
            [*ids, *lease, *[rows.moment(now)] * 2, b"", *known],
        )
        if begun:
            return begun
    return rows.first(
        """UPDATE chatweb_conversations_conversation SET holder = %s, lease_until = %s
        WHERE id = %s AND epoch = %s AND sequence = %s AND holder = '' AND NOT deleted
        AND NOT volatile RETURNING sealed_head, volatile_below""",
        [*lease, conversation.hex, *known],
    )


def renew(conversations: Sequence[UUID], holder: str) -> None:
    held = Conversation.objects.filter(pk__in=conversations, holder=holder)
    held.filter(lease_until__isnull=False).update(lease_until=timezone.now() + LEASE)


def standings(sessions: Mapping[UUID, UUID]) -> dict[UUID, Standing]:
    """Takes conversations with their sessions, and leaves out those whose session has ended.

    In SQL, because this is most of what an idle visitor costs.
    """
    now = rows.moment(timezone.now())
    keys = list({session.hex for session in sessions.values()})
    joined = rows.every(
        f"""SELECT s.id, c.id, s.client_id, s.anonymous, s.identity_version,
        c.epoch, c.sequence, c.holder, c.lease_until > %s, c.tail_start, c.deleted
        FROM chatweb_clients_session AS s
        LEFT JOIN chatweb_conversations_conversation AS c ON c.session_id = s.id
        AND c.id IN ({", ".join(["%s"] * len(sessions))})
        WHERE s.expires_at > %s AND s.id IN ({", ".join(["%s"] * len(keys))})""",  # noqa: S608
        [now, *(conversation.hex for conversation in sessions), now, *keys],
    )
    # SQLite gives ids as text, and PostgreSQL as UUIDs.
    by_session = {getattr(row[0], "hex", row[0]): row for row in joined}
    stored = {getattr(row[1], "hex", row[1]): row for row in joined}
    found = ChatClient.objects.select_related("gateway").filter(pk__in={row[2] for row in joined})
    clients = {key: (c, _revision(c)) for c in found for key in (c.pk, c.pk.hex)}
    result = {}
    for conversation, session in sessions.items():
        own = stored.get(conversation.hex)
        row = own or by_session.get(session.hex)
        if row and row[2] in clients and clients[row[2]][0].admits(row[3]):
            client, version = clients[row[2]]
            version += row[4]
            first, several = conversation == session, client.allow_conversations
            if not own:
                standing = Standing(client, version, first_cursor(conversation), gone=not first)
            else:
                epoch, sequence, holder, running, start, deleted = own[5:]
                cursor_at, lapsed = Cursor(epoch, sequence), bool(holder) and not running
                gone = bool(deleted) if several else not first
                standing = Standing(client, version, cursor_at, holder, lapsed, start, gone)
            result[conversation] = standing
    return result


def live_holder(conversation: UUID) -> str:
    """The process whose lease is running, or ""."""
    running = Conversation.objects.filter(pk=conversation, lease_until__gt=timezone.now())
    return running.values_list("holder", flat=True).first() or ""


def expired(lease_until: datetime | None, now: datetime) -> bool:
    return lease_until is None or lease_until <= now
