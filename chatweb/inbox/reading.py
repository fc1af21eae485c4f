"""The views by which the page reads."""

from typing import Annotated, Any
from uuid import UUID

import msgspec
from django.db.models import F, Q
from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import get_token
from django.utils import timezone
from django.utils.http import content_disposition_header

from chatweb.clients.models import ChatClient
from chatweb.clients.palette import palette
from chatweb.conversations import access, desk
from chatweb.conversations.rules.refusals import Refused

from . import queue, shapes
from .agents import as_agent
from .calls import answer, call, find
from .models import SavedReply

Count = Annotated[int, msgspec.Meta(ge=0, lt=2**31)]
# Others could hold script, and are only ever saved.
PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp")


class QueueQuery(msgspec.Struct):
    view: queue.View = "waiting"
    limit: Annotated[int, msgspec.Meta(ge=1, le=queue.MAX_ROWS)] = queue.PAGE


class CaseQuery(msgspec.Struct):
    start: Count | None = None
    known: Count = 0
    revision: Count | None = None


@call("GET")
def list_cases(request: HttpRequest) -> HttpResponse:
    query, user = msgspec.convert(request.GET.dict(), QueueQuery, strict=False), request.user
    clients = {client.pk: client for client in access.answered_by(user).select_related("gateway")}
    found = list(queue.listed(query.view, user, clients)[: query.limit + 1])
    owed = queue.owed(user, clients).values_list("pk", "status", "length", "client")
    return answer(
        {
            "user": str(user.pk),
            "csrf": get_token(request),
            "now": timezone.now(),
            "rows": [shapes.row(c, clients[c.client_id], user) for c in found[: query.limit]],
            "more": len(found) > query.limit,
            "whyEmpty": "" if found else _why_empty(query.view, list(clients.values())),
            "counts": queue.counts(user, clients),
            "manyClients": len(clients) > 1,
            "owed": [
                {"id": pk, "mine": status == "human", "length": length, "client": clients[of].name}
                for pk, status, length, of in owed
            ],
        }
    )


@call("GET")
def read_case(request: HttpRequest, id: UUID) -> HttpResponse:
    query = msgspec.convert(request.GET.dict(), CaseQuery, strict=False)
    case = find(request.user, id)
    revision = -1 if query.revision is None else query.revision
    # By these the page knows a message of its own that is stored, though it got no answer.
    names = {
        pending: desk.message_id(case, kind, pending)
        for kind in ("say", "note")
        for pending in request.GET.getlist(kind)
    }
    return answer(
        {"case": shapes.whole(case, request.user), "names": names}
        | shapes.transcript(case, query.start, query.known, revision)
    )


@call("GET")
def read_aids(request: HttpRequest, id: UUID) -> HttpResponse:
    """What depends on the case's client, and seldom changes."""
    client = find(request.user, id).client
    replies = SavedReply.objects.filter(Q(client=client) | Q(client=None))
    # The client's own reply takes the place of a common one with its name.
    ordered = replies.order_by("short", F("client_id").asc(nulls_first=True))
    texts = dict(ordered.values_list("short", "text"))
    colleagues = [user for user in access.agents_of(client) if user.pk != request.user.pk]
    return answer(
        {
            "palette": palette(client.primary_color),
            "imageHosts": client.image_hosts,
            "replies": [{"short": short, "text": text} for short, text in texts.items()],
            "colleagues": [{"id": str(user.pk), "name": _label(user)} for user in colleagues],
        }
    )


@call("GET")
def read_file(request: HttpRequest, id: UUID, file_id: UUID) -> HttpResponse:
    case = find(request.user, id)
    if (file := desk.file(case, str(file_id))) is None:
        raise Refused("not_found", "This file is no longer there.")
    shown, name = file.kind == "Image" and file.media_type in PICTURES, file.name
    if file.kind == "Document" and not case.uploads.filter(pk=file_id, from_staff=True).exists():
        name += ".txt"  # only its text was kept
    headers = {
        "Content-Disposition": content_disposition_header(not shown, name),
        "Content-Security-Policy": "default-src 'none'; sandbox",
        "X-Content-Type-Options": "nosniff",
    }
    kind = file.media_type if shown else "application/octet-stream"
    return HttpResponse(file.data, kind, headers=headers)


def _label(user: Any) -> str:
    name, username = as_agent(user).name, str(user.get_username())
    return name if name == username else f"{name} ({username})"


def _why_empty(view: queue.View, clients: list[ChatClient]) -> str:
    if not ChatClient.objects.exists():
        return "There are no clients yet. Add one, and its chats will appear here."
    if not clients:
        return "You are not an agent of any client. Ask the owner to add you on a client's page."
    if view == "bot":
        if any(client.history == "review" for client in clients):
            return "Nobody has talked to a bot lately."
        return "Chats with a bot are private. They appear here if a client's history is Review."
    if view == "waiting" and not any(client.hands_off for client in clients):
        return "Visitors cannot ask for a person: handoff is off. Turn it on on a client's page."
    return {
        "waiting": "Nobody is waiting.",
        "mine": "You have no chats. Take one that is waiting.",
        "human": "Nobody is talking to a person.",
        "closed": "No closed chats are kept.",
    }[view]
