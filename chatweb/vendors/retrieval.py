"""What the gateways that search collections share."""

from typing import Annotated, Any

from . import loose, phrases
from .base import Context, Hit, Query
from .settings import setting

# From this score on, the best passage is given as the answer.
SURE = 0.55
MAX_COLLECTIONS = 10
MAX_FOLLOW_UPS = 3

# These take any value, as they always have; one that cannot be read has no effect.
MoreCollections = Annotated[
    Any, setting("More collections", "A list of up to ten ids, searched together.", "api")
]
MinimumScore = Annotated[
    Any,
    setting(
        "Minimum score",
        "From 0 to 1. Passages that score less are not used.",
        "free",
        advanced=True,
    ),
]


def collections(first: str, more: Any) -> list[str]:
    named = (loose.text(item) for item in (more if isinstance(more, list) else [more]))
    return list(dict.fromkeys(filter(None, (first, *named))))[:MAX_COLLECTIONS]


def minimum(score: Any) -> float:
    value = loose.number(loose.text(score).replace(",", "."))
    return value if value and 0 < value <= 1 else 0


async def find(context: Context, query: Query) -> list[Hit]:
    """With the question before it, if this one cannot stand alone."""
    hits = await context.retrieve(query)
    certain = hits and hits[0].score > 0.99
    follows_up = phrases.follows_up(query.text, context.visitor.language)
    if follows_up and not certain and (earlier := _subject(context)):
        return await context.retrieve(query._replace(earlier=earlier))
    return hits


def _subject(context: Context) -> str:
    asked = [said.text for said in context.history() if said.role == "user"][-MAX_FOLLOW_UPS:]
    language = context.visitor.language
    for text in reversed(asked):
        if not (phrases.follows_up(text, language) or phrases.small_talk(text, language)):
            return text
    return ""
