"""Who may write a conversation, and where it stands."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from django.utils import timezone

from chatweb.clients.models import ChatClient, Session
from chatweb.conversations.models import Conversation
from chatweb.events.transcript import Cursor

LEASE = timedelta(seconds=15)


class LeaseLost(Exception):
    """Another process has taken the conversation over, or it is gone."""


class Standing(NamedTuple):
    client: ChatClient
    revision: int
    cursor: Cursor
    holder: str = ""
    lease_expired: bool = False
    tail_start: int = 0


def revision(session: Session) -> int:
    """Changes when a running conversation has something to adapt to. For this process only."""
    return _revision(session.client) + session.identity_version


def _revision(client: ChatClient) -> int:
    return hash((client.gateway.fingerprint, client.history))


def first_cursor(conversation: UUID) -> Cursor:
    """The same in every process, so a conversation needs no row until something happens."""
    return Cursor(conversation.hex[:8], 0)


def renew(conversations: Sequence[UUID], holder: str) -> None:
    held = Conversation.objects.filter(pk__in=conversations, holder=holder)
    held.filter(lease_until__isnull=False).update(lease_until=timezone.now() + LEASE)


def standings(sessions: Mapping[UUID, UUID]) -> dict[UUID, Standing]:
    """Takes conversations with their sessions, and leaves out those that have ended."""
    now = timezone.now()
    columns = (
        f"conversations__{name}"
        for name in ("pk", "epoch", "sequence", "holder", "lease_until", "tail_start")
    )
    active = Session.objects.active().filter(pk__in=set(sessions.values()))
    rows = list(active.values_list("client", "pk", "anonymous", "identity_version", *columns))
    clients = ChatClient.objects.select_related("gateway").in_bulk({row[0] for row in rows})
    revisions = {pk: _revision(client) for pk, client in clients.items()}
    found = {}
    for client_id, session, anonymous, version, conversation, *stored in rows:
        if (client := clients.get(client_id)) is None or not client.admits(anonymous):
            continue
        version += revisions[client_id]
        if conversation:
            epoch, sequence, holder, until, start = stored
            lapsed = bool(holder) and expired(until, now)
            found[conversation] = Standing(
                client, version, Cursor(epoch, sequence), holder, lapsed, start
            )
        if session not in found:
            found[session] = Standing(client, version, first_cursor(session))
    return found


def live_holder(conversation: UUID) -> str:
    """The process whose lease is running, or ""."""
    running = Conversation.objects.filter(pk=conversation, lease_until__gt=timezone.now())
    return running.values_list("holder", flat=True).first() or ""


def expired(lease_until: datetime | None, now: datetime) -> bool:
    return lease_until is None or lease_until <= now
