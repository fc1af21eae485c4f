"""Cases as the page reads them. Its side of this is widget/src/inbox/types.ts."""

from typing import Any

from chatweb.clients.models import ChatClient
from chatweb.conf import conf
from chatweb.conversations.models import Case, Line
from chatweb.conversations.storage import lines

PAGE = 50


def row(case: Case, client: ChatClient, user: Any) -> dict[str, Any]:
    details = case.details
    name = details.profile.get("name")
    return {
        "id": case.pk,
        "client": client.name,
        "visitor": (name if isinstance(name, str) else "")[:100] or case.tag,
        "title": details.title,
        "status": case.status,
        "agent": case.agent_name,
        "mine": is_held_by(case, user),
        "waitingSince": case.waiting_since,
        "activeAt": case.active_at,
        "rating": case.rating,
    }


def whole(case: Case, user: Any) -> dict[str, Any]:
    details, client = case.details, case.client
    return row(case, client, user) | {
        "conversation": case.conversation,
        "revision": case.revision,
        "live": case.live,
        "readBelow": case.read_below,
        "liveChat": client.is_live_chat,
        "reviewed": client.history == "review",
        "mailed": bool(details.address and conf.SEND_MAIL),
        "tag": case.tag,
        "language": details.language,
        "timezone": details.timezone,
        "page": details.page,
        "profile": details.profile,
        "answers": [{"label": label, "value": value} for label, value in details.answers],
        "address": details.address,
        "comment": details.comment,
    }


def transcript(case: Case, start: int | None, known: int, revision: int) -> dict[str, Any]:
    """The lines from position `start`, or the last page.

    The page has those from position `known`, as of `revision`, so only their order is sent.
    """
    readable = case.readable_lines()
    if start is None:
        start = _page_before(case, case.length + 1) or 0
    window = list(readable.filter(position__gte=start).values_list("pk", "position", "revision"))
    changed = [pk for pk, position, at in window if position < known or at > revision]
    return {
        "start": start,
        "earlier": _page_before(case, start),
        "order": [pk for pk, _, _ in window],
        "lines": [_line(line) for line in readable.in_bulk(changed).values()],
    }


def is_held_by(case: Case, user: Any) -> bool:
    return case.status == "human" and str(case.agent_id) == str(user.pk)


def _page_before(case: Case, position: int) -> int | None:
    before = case.readable_lines().filter(position__lt=position).order_by("-position")
    return min(before.values_list("position", flat=True)[:PAGE], default=None)


def _line(line: Line) -> dict[str, Any]:
    entry = lines.entry(line)
    return {
        "id": line.pk,
        "position": line.position,
        "note": line.note,
        "message": entry.message,
        "comment": entry.backstage.comment if entry.backstage else "",
    }
