"""The views by which the page acts. A repeated `id` changes nothing."""

from typing import Annotated, Literal
from uuid import UUID

import msgspec
from django.http import HttpRequest, HttpResponse

from chatweb.conversations import access, desk
from chatweb.conversations.models import Case
from chatweb.conversations.rules.records import Agent
from chatweb.conversations.rules.refusals import Refused
from chatweb.files.reading import MAX_FILE_BYTES

from .agents import as_agent
from .calls import answer, call, find

Id = Annotated[str, msgspec.Meta(min_length=1, max_length=64)]


class Writing(msgspec.Struct):
    id: Id
    # No default: what is not said to be a reply must not become one.
    note: bool
    text: str = ""
    files: list[Id] = []
    force: bool = False


class Action(msgspec.Struct):
    id: Id
    act: Literal["take", "pass", "type", "release", "close"]
    # The colleague, for "pass".
    to: str = ""
    force: bool = False


@call("POST")
def write(request: HttpRequest, id: UUID) -> HttpResponse:
    case, body = find(request.user, id), msgspec.json.decode(request.body, type=Writing)
    said = as_agent(request.user), body.id, body.text, body.files
    message_id = desk.note(case, *said) if body.note else desk.say(case, *said, body.force)
    return answer({"messageId": message_id})


@call("POST")
def act(request: HttpRequest, id: UUID) -> HttpResponse:
    case, body = find(request.user, id), msgspec.json.decode(request.body, type=Action)
    agent = _colleague(case, body.to) if body.act == "pass" else as_agent(request.user)
    if body.act == "release" and case.client.is_live_chat:
        raise Refused("unsupported", "This client has no bot to hand the chat to.")
    by = str(request.user.pk) if body.act in ("pass", "release", "close") else ""
    desk.act(case, body.act, agent, body.id, body.force, by)
    return answer({})


@call("POST")
def upload(request: HttpRequest, id: UUID) -> HttpResponse:
    case, file = find(request.user, id), request.FILES.get("file")
    if file is None:
        raise Refused("bad_request", "The request has no file.")
    return answer(desk.attach(case, file.name or "", file.read(MAX_FILE_BYTES + 1)))


def _colleague(case: Case, user_id: str) -> Agent:
    for user in access.agents_of(case.client):
        if str(user.pk) == user_id:
            return as_agent(user)
    raise Refused("no_colleague", "That colleague may not answer this client's chats.")
