"""Reads the replies that missed, with their questions, from staff's copies."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from django.db.models import F, QuerySet

from chatweb import crypto
from chatweb.clients.models import ChatClient
from chatweb.conversations.models import Line
from chatweb.conversations.rules.history import text_of
from chatweb.conversations.rules.records import Entry
from chatweb.conversations.storage import archive

from .models import MAX_QUESTION

# Settled ones count too, or answering a question would bring its older askings into view.
LATEST = 1000
MAX_REPLY = 600
PER_QUERY = 50


@dataclass
class Miss:
    line: int
    case: UUID
    visitor: str
    time: datetime
    unanswered: bool
    thumbed_down: bool
    reply: str
    comment: str
    # Empty after a greeting or a file, and where staff may not read it.
    question: str = ""
    question_line: int = 0
    sealed_vector: bytes | None = None


def latest(client: ChatClient) -> QuerySet[Line]:
    return _reviewed(client).filter(missed_by=client.pk).order_by("-time")[:LATEST]


def open_lines(client: ChatClient) -> QuerySet[Line]:
    return Line.objects.filter(pk__in=latest(client).values("pk"), missed__gt=F("settled"))


def settle(client: ChatClient, ids: Collection[int]) -> int:
    """Only what staff were shown, so that a question that is missed again returns."""
    return _reviewed(client).filter(missed_by=client.pk, pk__in=ids).update(settled=F("missed"))


def reopen(client: ChatClient, ids: Collection[int]) -> int:
    return _reviewed(client).filter(missed_by=client.pk, pk__in=ids).update(settled=0)


def read(client: ChatClient) -> list[Miss]:
    """The open ones, newest first."""
    columns = ("pk", "case", "case__tag", "case__session", "time", "missed", "sealed_entry")
    asked: list[tuple[Miss, int]] = []
    for pk, case, tag, session, time, flags, sealed in open_lines(client).values_list(*columns):
        entry = _entry(sealed)
        miss = Miss(
            pk,
            case,
            tag or str(session or case),
            time,
            unanswered=bool((flags or 0) & Line.UNANSWERED),
            thumbed_down=bool((flags or 0) & Line.THUMBED_DOWN),
            reply=_cut(text_of(entry.message), MAX_REPLY) if entry else "",
            comment=entry.backstage.comment if entry and entry.backstage else "",
        )
        # A turn has the id of the visitor's message that began it.
        asked.append((miss, archive.digest(entry.message.turn if entry else "")))
    for start in range(0, len(asked), PER_QUERY):
        _add_questions(client, asked[start : start + PER_QUERY])
    return sorted((miss for miss, _ in asked), key=lambda miss: miss.time, reverse=True)


def _reviewed(client: ChatClient) -> QuerySet[Line]:
    """Not what staff can read only because it was handed over: that was shared to get help."""
    if not client.review_since:
        return Line.objects.none()
    return Line.objects.readable(client).filter(time__gte=client.review_since)


def _add_questions(client: ChatClient, asked: Sequence[tuple[Miss, int]]) -> None:
    rows = _reviewed(client).filter(
        case__in={miss.case for miss, _ in asked}, digest__in={digest for _, digest in asked}
    )
    columns = ("case", "digest", "pk", "sealed_entry", "sealed_vector")
    found = {(row[0], row[1]): row[2:] for row in rows.values_list(*columns)}
    for miss, digest in asked:
        if (row := found.get((miss.case, digest))) and (entry := _entry(row[1])):
            miss.question = _cut(" ".join(text_of(entry.message).split()), MAX_QUESTION)
            miss.question_line, miss.sealed_vector = row[0], row[2] and bytes(row[2])


def _entry(sealed: bytes | memoryview) -> Entry | None:
    """One that a lost key has sealed is still listed, so that it can be dismissed."""
    try:
        entry: Entry = crypto.unseal(sealed, Entry)
    except crypto.LostKey:
        return None
    return entry


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
