"""Transcripts as files. They may be handed to the visitor, so they hold no notes."""

from collections.abc import Iterable, Iterator
from typing import Any

import msgspec
from django.http import HttpResponse

from chatweb import spreadsheets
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
    headers = {"Content-Disposition": 'attachment; filename="transcripts.json"'}
    return HttpResponse(msgspec.json.encode(transcripts), "application/json", headers=headers)


def as_csv(cases: Iterable[Case]) -> HttpResponse:
    return spreadsheets.download("transcripts", _rows(cases))


def _rows(cases: Iterable[Case]) -> Iterator[Iterable[object]]:
    yield COLUMNS
    for case in cases:
        if answers := "\n".join(f"{label}: {value}" for label, value in case.details.answers):
            session = case.session_id or case.conversation
            yield session, case.tag, "", "form", answers, "", "", case.conversation
        for entry in _entries(case):
            message = entry.message
            yield (
                case.session_id or case.conversation,
                case.tag,
                message.time.isoformat(),
                message.role,
                wording.summary(message),
                "" if message.thumb in (None, "none") else message.thumb,
                wording.comment(entry),
                case.conversation,
            )


def _entries(case: Case) -> Iterable[Entry]:
    return map(lines.entry, case.readable_lines().filter(note=False))


def _exported(entry: Entry) -> dict[str, Any]:
    comment = wording.comment(entry)
    return {**msgspec.to_builtins(entry.message), **({"comment": comment} if comment else {})}
