"""Finds cases by their words, of which only keyed digests are stored."""

import functools
import hmac
from collections.abc import Iterable

from django.conf import settings
from django.db import connection
from django.utils.crypto import salted_hmac

from chatweb.conversations.models import Case
from chatweb.conversations.rules.history import text_of
from chatweb.events.blocks import Attachment
from chatweb.events.messages import Message
from chatweb.knowledge.languages import fold
from chatweb.knowledge.terms import words

# Indexing and erasing hold up other writes. Both are far above what people write in a chat.
WORDS_PER_MESSAGE = 1000
WORDS_PER_CASE = 5000
MAX_CHARACTERS = 16_000


def index(case: Case, messages: Iterable[Message]) -> None:
    found: dict[str, None] = {}
    room = None
    for message in messages:
        room = WORDS_PER_CASE - case.terms.count() if room is None else room
        if len(found) >= room:
            break
        found |= dict.fromkeys(_words(_searchable(message))[:WORDS_PER_MESSAGE])
    if rows := [(case.pk.hex, _digest(word, settings.SECRET_KEY)) for word in found]:
        with connection.cursor() as cursor:
            cursor.executemany(
                """INSERT INTO chatweb_conversations_term (case_id, digest) VALUES (%s, %s)
                ON CONFLICT DO NOTHING""",
                rows,
            )


def digests(query: str) -> list[list[int]]:
    """For each of its words, those that it may be stored as."""
    secrets = (settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS)
    return [[_digest(word, secret) for secret in secrets] for word in _words(query)]


def _searchable(message: Message) -> str:
    names = (block.name for block in message.blocks if isinstance(block, Attachment))
    return " ".join([*names, text_of(message)])[:MAX_CHARACTERS]


def _words(text: str) -> list[str]:
    return [word for word in dict.fromkeys(map(fold, words(text))) if word]


def _digest(word: str, secret: str) -> int:
    return int.from_bytes(hmac.digest(_key(secret), word.encode(), "sha256")[:8], signed=True)


@functools.cache
def _key(secret: str) -> bytes:
    return salted_hmac("chatweb terms", "", secret, algorithm="sha256").digest()
