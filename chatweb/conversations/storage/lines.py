"""The messages and notes of a case."""

from collections.abc import Sequence
from typing import NamedTuple

from django.db import connection

from chatweb import crypto
from chatweb.conversations.models import Case, Line
from chatweb.conversations.rules import outlines
from chatweb.conversations.rules.records import Entry
from chatweb.events.messages import Message

from . import archive, terms

# The visitor's first words come after a greeting at most.
OPENING_LINES = 20


class Draft(NamedTuple):
    position: int
    message: Message
    sealed: bytes
    shared: bool
    note: bool = False
    missed: int = 0


def missed(entry: Entry) -> int:
    """For `Line.missed`."""
    if entry.message.role != "bot" or entry.message.posted:
        return 0
    unanswered = bool(entry.backstage and entry.backstage.unanswered)
    return Line.UNANSWERED * unanswered | Line.THUMBED_DOWN * (entry.message.thumb == "down")


def write(case: Case, drafts: Sequence[Draft]) -> None:
    moment = connection.ops.adapt_datetimefield_value
    rows = [
        (
            *(case.pk.hex, archive.digest(draft.message.id), draft.position),
            *(moment(draft.message.time), draft.note, draft.shared, case.revision, draft.sealed),
            *(draft.missed, case.client_id.hex if draft.missed else None),
        )
        for draft in drafts
    ]
    with connection.cursor() as cursor:
        cursor.executemany(
            """INSERT INTO chatweb_conversations_line AS l
            (case_id, digest, position, time, note, shared, revision, sealed_entry,
            missed, missed_by)
            VALUES (%s, %s, %s, %s, %s, %s, %s, %s, %s, %s) ON CONFLICT (case_id, digest) DO UPDATE
            SET position = excluded.position, shared = l.shared OR excluded.shared,
            revision = excluded.revision, sealed_entry = excluded.sealed_entry,
            missed = excluded.missed, missed_by = excluded.missed_by""",
            rows,
        )


def entry(line: Line) -> Entry:
    found: Entry = crypto.unseal(line.sealed_entry, Entry)
    return found


def holds(case: Case, message_id: str) -> bool:
    return case.lines.filter(digest=archive.digest(message_id)).exists()


def first_words(case: Case) -> str:
    opening = case.readable_lines().filter(note=False)[:OPENING_LINES]
    return outlines.first_words([entry(line).message for line in opening]) or ""


def index_again(case: Case) -> None:
    case.terms.all().delete()
    terms.index(case, (entry(line).message for line in case.readable_lines()))
