"""Transcripts as files. They may be handed to the visitor, so they hold no notes."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import msgspec
from django.http import HttpResponse

from chatweb.conversations.models import Case
from chatweb.conversations.rules.records import Entry
from chatweb.conversations.storage import lines

from . import wording

COLUMNS = ["session", "tag", "time", "role", "text", "thumb", "comment", "conversation"]


def as_json(cases: Iterable[Case]) -> HttpResponse:
    transcripts = [
        {
            "sessionId": case.session_id,
            "conversationId": case.conversation,
            "tag": case.tag,
            "answers": [{"label": label, "value": value} for label, value in case.details.answers],
            "messages": [*map(_exported, _entries(case))],
        }
        for case in cases
    ]
    return _download(msgspec.json.encode(transcripts), "application/json", "json")


def as_csv(cases: Iterable[Case]) -> HttpResponse:
    file = io.StringIO()
    writer = csv.writer(file, quoting=csv.QUOTE_ALL)
    writer.writerow(COLUMNS)
    for case in cases:
        if answers := "\n".join(f"{label}: {value}" for label, value in case.details.answers):
            session = case.session_id or case.conversation
            row = (session, case.tag, "", "form", answers, "", "", case.conversation)
            writer.writerow(_as_text(str(cell)) for cell in row)
        for entry in _entries(case):
            message = entry.message
            cells = (
                case.session_id or case.conversation,
                case.tag,
                message.time.isoformat(),
                message.role,
                wording.summary(message),
                "" if message.thumb in (None, "none") else message.thumb,
                wording.comment(entry),
                case.conversation,
            )
            writer.writerow(_as_text(str(cell)) for cell in cells)
    # Excel takes a file without a byte-order mark for a legacy code page.
    return _download(file.getvalue().encode("utf-8-sig"), "text/csv; charset=utf-8", "csv")


def _entries(case: Case) -> Iterable[Entry]:
    return map(lines.entry, case.readable_lines().filter(note=False))


def _exported(entry: Entry) -> dict[str, Any]:
    comment = wording.comment(entry)
    return {**msgspec.to_builtins(entry.message), **({"comment": comment} if comment else {})}


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _download(content: bytes, content_type: str, suffix: str) -> HttpResponse:
    disposition = f'attachment; filename="transcripts.{suffix}"'
    return HttpResponse(content, content_type, headers={"Content-Disposition": disposition})
