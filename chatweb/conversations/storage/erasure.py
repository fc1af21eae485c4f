"""Removes what has ended, in steps short enough for other visitors' writes to get between."""

import contextlib
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.db import Error, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from chatweb import database
from chatweb.clients.models import ChatClient, Meter, Session
from chatweb.conversations.models import Case, Conversation, StoredMessage
from chatweb.jobs.queue import job

from . import forgetting, retention, signals, volatile
from .leaving_disk import leave_disk
from .shelves import Shelves

SESSIONS_PER_STEP = 100
MESSAGES_PER_STEP = 1000


@transaction.atomic
def purge_expired() -> bool:
    """One step. True if more may be left."""
    now = timezone.now()
    outlived = Conversation.objects.filter(session=None, kept_until__lte=now)
    unkept = Q(kept_until=None) | Q(kept_until__lte=now)
    if _step(Session.objects.filter(expires_at__lte=now), outlived, unkept) or retention.purge():
        return True
    Meter.objects.filter(expires__lt=now.timestamp()).delete()
    volatile.memory.tidy()
    # For what was being written while history was turned off.
    return bool(leave_disk(None))


@job("conversations.erase_client", "Erase a deleted client's sessions")
@transaction.atomic
def erase_client(client: UUID) -> bool:
    orphans = Conversation.objects.filter(client=client, session=None)
    if retention.erase_some(Case.objects.filter(client=client)):
        return True
    return _step(Session.objects.filter(client=client), orphans, Q())


@transaction.atomic
def erase_tag(tag: str, clients: Sequence[UUID] | None = None) -> dict[str, int]:
    """All that is stored about a visitor, in these clients or in all. Returns how much that was."""
    about = Q(tag=tag) if clients is None else Q(tag=tag, client__in=clients)
    sessions, copies = Session.objects.filter(about), Case.objects.filter(about)
    counts = {"sessions": sessions.count(), "conversations": copies.count()}
    Conversation.objects.filter(session__in=sessions).delete()
    sessions.delete()
    copies.delete()
    signals.tag_erased.send(Case, tag=tag, clients=clients)
    database.scrub_after_commit()
    return counts


def client_deleted(instance: ChatClient, **_: Any) -> None:
    if erase_client(instance.pk):
        erase_client.enqueue(instance.pk)


def conversation_deleted(instance: Conversation, **_: Any) -> None:
    forgetting.order_for(instance)
    if instance.volatile or instance.volatile_below:
        with contextlib.suppress(Error):  # the store lets it expire instead
            Shelves(instance.pk, instance.volatile_below).empty_volatile()


def _step(sessions: QuerySet[Session], keyless: QuerySet[Conversation], doomed: Q) -> bool:
    """Deletes some of the sessions with their `doomed` conversations, and some of `keyless`."""
    ids = list(sessions.values_list("pk", flat=True)[:SESSIONS_PER_STEP])
    others = list(keyless.values_list("pk", flat=True)[:SESSIONS_PER_STEP])
    if not (ids or others):
        return False
    conversations = Conversation.objects.filter((Q(session__in=ids) & doomed) | Q(pk__in=others))
    some = StoredMessage.objects.filter(conversation__in=conversations)[:MESSAGES_PER_STEP]
    if StoredMessage.objects.filter(pk__in=some.values("pk")).delete()[0] == MESSAGES_PER_STEP:
        return True
    conversations.delete()
    sessions.filter(pk__in=ids).delete()
    return SESSIONS_PER_STEP in (len(ids), len(others))
