"""For how long staff keep their copy."""

import time
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from chatweb.clients.models import ChatClient, Session
from chatweb.clients.models.session import RENEWAL
from chatweb.conversations.models import Case
from chatweb.conversations.rules import happenings
from chatweb.events.messages import WITH_STAFF
from chatweb.jobs.queue import job

from . import cases

CASES_PER_STEP = 25
STEP_SECONDS = 0.2


def conversation_cleared(conversation: UUID) -> None:
    """What retention keeps stays, without the means to mail the visitor."""
    copies = Case.objects.filter(conversation=conversation)
    copies.filter(Q(kept_until=None) | Q(client__retention_days=None)).delete()
    for case in copies.select_for_update():
        details = case.details
        details.address = ""
        case.details, case.live, case.revision = details, False, case.revision + 1
        case.save()


def conversation_lost(conversation: UUID) -> None:
    _cut_off(Case.objects.filter(conversation=conversation))


def session_deleted(instance: Session, **_: Any) -> None:
    """One that has merely expired leaves behind what is kept, and what staff are at work on."""
    copies = Case.objects.filter(session=instance.pk)
    if not copies.exists():
        return
    if instance.expires_at > timezone.now():
        _announce_end(copies)
        copies.delete()
    else:
        copies.filter(Q(revoked=True) | Q(kept_until=None) & ~Q(status__in=WITH_STAFF)).delete()
        _cut_off(copies)


def sessions_revoked(sessions: QuerySet[Session], **_: Any) -> None:
    """Quick however many they are; `purge` does the rest."""
    copies = Case.objects.filter(session__in=sessions.values("pk"))
    _announce_end(copies)
    copies.update(revoked=True, status="closed", kept_until=timezone.now())


def purge() -> bool:
    """One step. True if more may be left."""
    over = Case.objects.filter(kept_until__lte=timezone.now()).exclude(status__in=WITH_STAFF)
    return erase_some(over)


def erase_some(doomed: QuerySet[Case]) -> bool:
    """Inside a transaction. True if more may be left."""
    until = time.monotonic() + STEP_SECONDS
    for case in (some := doomed.select_for_update()[:CASES_PER_STEP]):
        case.delete()
        if time.monotonic() > until:
            return True
    return len(some) == CASES_PER_STEP


def client_saved(instance: ChatClient, created: bool, **_: Any) -> None:
    if not created and instance.cases.exists():
        follow_client.enqueue(instance.pk)
        # For a write that had read the client just before this change.
        follow_client.enqueue(instance.pk, delay=30)


@job("conversations.follow_client", "Apply a client's history and retention to staff's copies")
@transaction.atomic
def follow_client(client_id: UUID) -> bool:
    """A longer retention is not applied to the past, since those visitors were told otherwise."""
    if (client := ChatClient.objects.filter(pk=client_id).first()) is None:
        return False
    withdrawn = client.cases.exclude(reviewed_since=None)
    if client.review_since:
        withdrawn = withdrawn.exclude(reviewed_since=client.review_since)
    if erase_some(withdrawn.filter(shared=False)):
        return True
    for case in (some := withdrawn.select_for_update()[:1]):
        cases.keep_only_shared(case)
        case.revision += 1
        case.save()
    return bool(some) or _shorten(client)


def _shorten(client: ChatClient) -> bool:
    kept = client.cases.filter(revoked=False).exclude(kept_until=None)
    if client.retention_days:
        end = F("active_at") + timedelta(client.retention_days)
        return _update_some(kept.filter(kept_until__gt=end), kept_until=end)
    now = timezone.now()
    gone = kept.filter(live=False, kept_until__gt=now + RENEWAL)
    return _update_some(kept.filter(live=True), kept_until=None) or _update_some(
        gone, kept_until=now
    )


def _update_some(rows: QuerySet[Case], **values: Any) -> bool:
    return bool(Case.objects.filter(pk__in=rows.values("pk")[:1000]).update(**values))


def _announce_end(copies: QuerySet[Case]) -> None:
    """So that a help desk closes its tickets."""
    for case in copies.filter(status__in=WITH_STAFF):
        closed = happenings.of("conversation.closed", by="staff")
        cases.announce(cases.subject(case), [closed], readable=False)


def _cut_off(copies: QuerySet[Case]) -> None:
    copies.filter(live=True).update(live=False, revision=F("revision") + 1)
