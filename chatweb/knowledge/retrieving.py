"""Answers an adapter's query from one or more collections."""

import contextlib

from django.core.exceptions import ValidationError
from django.db.models import Sum
from django.db.models.functions import Length

from chatweb.events.blocks import Source
from chatweb.vendors.base import Hit, Query
from chatweb.vendors.base import Passage as Quoted

from . import quoting
from .models import Collection, Passage
from .search import EXACT, Match, matches

# The odds, as a logarithm, down to which a passage is still worth a model's look.
WORTH_A_LOOK = -3.0
MOST_WHOLE_PASSAGES = 100


def retrieve(query: Query) -> list[Hit]:
    """Best first. Raises Collection.DoesNotExist if none of the collections exists."""
    least = WORTH_A_LOOK if query.lenient else 0
    found: list[Match] = []
    existing = []
    for collection in query.collections:
        with contextlib.suppress(Collection.DoesNotExist, ValidationError):
            found += matches(collection, query.text, query.limit, least, query.earlier)
            existing.append(collection)
    if not existing:
        raise Collection.DoesNotExist
    found = sorted(found, key=lambda match: -match.odds)[: query.limit]
    known = {match.passage.pk for match in found}
    rest = (p for p in _whole(existing, query.whole_up_to) if p.pk not in known)
    return [*map(_hit, found), *(_hit(Match(passage, 0, least - 1, [0])) for passage in rest)]


def _whole(collections: list[str], most: int) -> list[Passage]:
    """All passages, if they are that short together."""
    passages = Passage.shown().filter(collection__in=collections)
    if (
        not most
        or len(some := passages.values_list("pk", flat=True)[: MOST_WHOLE_PASSAGES + 1])
        > MOST_WHOLE_PASSAGES
    ):
        return []
    passages = Passage.objects.filter(pk__in=list(some))
    if (passages.aggregate(size=Sum(Length("text") + Length("title")))["size"] or 0) > most:
        return []
    return list(passages.select_related("document").defer("document__text").order_by("pk"))


def _hit(match: Match) -> Hit:
    passage = match.passage
    return Hit(
        Quoted(passage.title, passage.text, passage.document.url),
        Source(quoting.page_title(passage), passage.document.url),
        quoting.label(passage),
        quoting.quote(passage, match.fits),
        match.score,
        answers=match.odds >= 0,
        question=passage.heading if passage.is_question and match.odds < EXACT else "",
        document=str(passage.document_id),
    )
