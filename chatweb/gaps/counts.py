"""For pages that point here. Neither decrypts or searches anything."""

from collections.abc import Iterable
from uuid import UUID

from django.db.models import Count

from chatweb.clients.models import ChatClient
from chatweb.knowledge.models import Collection

from .misses import open_lines
from .models import Check


def missed_questions(clients: Iterable[ChatClient]) -> dict[UUID, int]:
    """By client, without zeros. One query, bounded for each client whose chats staff may read."""
    counts = [
        open_lines(client).values_list("missed_by").annotate(Count("pk"))
        for client in clients
        if client.history == "review"
    ]
    return dict(counts[0].union(*counts[1:], all=True)) if counts else {}


def broken_checks() -> dict[UUID, int]:
    """By collection, without zeros."""
    existing = Collection.objects.values("pk")
    broken = Check.objects.filter(state=Check.State.BROKEN, checklist__collection__in=existing)
    return dict(broken.values_list("checklist").annotate(Count("pk")))
