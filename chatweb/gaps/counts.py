"""For pages that point here. Neither decrypts or searches anything."""

from collections.abc import Iterable
from uuid import UUID

from django.db.models import Count

from chatweb.clients.models import ChatClient
from chatweb.knowledge.models import Collection

from .misses import open_lines
from .models import Check


def missed_questions(clients: Iterable[ChatClient]) -> dict[UUID, int]:
    """By client, without zeros. One bounded query for each client whose chats staff may read."""
    counts = {c.pk: open_lines(c).count() for c in clients if c.history == "review"}
    return {pk: count for pk, count in counts.items() if count}


def broken_checks() -> dict[UUID, int]:
    """By collection, without zeros."""
    existing = Collection.objects.values("pk")
    broken = Check.objects.filter(state=Check.State.BROKEN, checklist__collection__in=existing)
    return dict(broken.values_list("checklist").annotate(Count("pk")))
