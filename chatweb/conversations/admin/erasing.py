"""Erases the visitors of some cases."""

from collections.abc import Sequence
from uuid import UUID

from django.db import transaction
from django.db.models import Q, QuerySet

from chatweb import database
from chatweb.clients.models import ChatClient, Session
from chatweb.conversations.models import Case, Conversation
from chatweb.conversations.storage import erasure


def others_with_their_tags(
    cases: Sequence[Case], clients: QuerySet[ChatClient]
) -> QuerySet[ChatClient]:
    """There, the same tag may be someone else."""
    tags = {case.tag for case in cases if case.tag}
    known = Q(pk__in=Session.objects.filter(tag__in=tags).values("client"))
    known |= Q(pk__in=Case.objects.filter(tag__in=tags).values("client"))
    return clients.filter(known).exclude(pk__in=[case.client_id for case in cases])


@transaction.atomic
def erase_visitors(cases: Sequence[Case], also_in: Sequence[UUID]) -> None:
    for tag in {case.tag for case in cases if case.tag}:
        clients = [*{case.client_id for case in cases if case.tag == tag}, *also_in]
        _erase_keyless(Case.objects.filter(tag=tag, client__in=clients))
        erasure.erase_tag(tag, clients)
    if untagged := [case for case in cases if not case.tag]:
        sessions = [case.session_id for case in untagged if case.session_id]
        copies = Case.objects.filter(Q(session__in=sessions) | Q(pk__in=[c.pk for c in untagged]))
        _erase_keyless(copies)
        Conversation.objects.filter(session__in=sessions).delete()
        Session.objects.filter(pk__in=sessions).delete()
        copies.delete()
        database.scrub_after_commit()


def _erase_keyless(copies: QuerySet[Case]) -> None:
    """Only its case tells whose a conversation was once it has outlived its session."""
    Conversation.objects.filter(session=None, pk__in=copies.values("conversation")).delete()
