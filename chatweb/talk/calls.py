"""The widget's HTTP calls. Each is a POST that needs no preflight and uses no cookie."""

import functools
from collections.abc import Callable

import msgspec
from django.core.exceptions import RequestDataTooBig, ValidationError
from django.http import HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_http_methods

from chatweb.clients.appearance import appearance
from chatweb.clients.models import ChatClient, Session
from chatweb.clients.models.meter import Quota, network_of
from chatweb.conversations import download
from chatweb.conversations.rules.limits import Allowance
from chatweb.conversations.rules.refusals import Refused, refusing_on_storage_errors
from chatweb.conversations.storage import allowances, directory, posts

from . import access, frames, sighting

# Each per hour.
SESSIONS_PER_ADDRESS = 600
DOWNLOADS_PER_SESSION = 60

LAUNCHER_WORDS = {"open", "unread"}
STATUSES = {
    "unauthorized": 401,
    "origin": 403,
    "not_anonymous": 403,
    "no_client": 404,
    "conversation_gone": 404,
    "file_too_large": 413,
    "file_type": 415,
    "rate_limited": 429,
    "too_fast": 429,
    "restarting": 503,
    "storage": 503,
}
HEADERS = {
    "Access-Control-Allow-Origin": "*",
    "Access-Control-Allow-Headers": "Authorization,Content-Type,X-File-Name,X-Language,X-Ticket",
    "Access-Control-Max-Age": "7200",
    "Cache-Control": "no-store",
}


class Caller(msgspec.Struct):
    client: str = ""
    key: str = ""
    ticket: str = ""
    language: str = ""
    timezone: str = ""
    wishes: list[str] = []
    brief: bool = False
    id: str = ""
    conversation: str | None = None
    frame: msgspec.Raw = msgspec.Raw(b"null")


def cross_origin(view: Callable[[HttpRequest], HttpResponse]) -> Callable[..., HttpResponse]:
    @csrf_exempt
    @require_http_methods(["POST", "OPTIONS"])
    @functools.wraps(view)
    def call(request: HttpRequest) -> HttpResponse:
        try:
            with refusing_on_storage_errors():
                return answer(None) if request.method == "OPTIONS" else view(request)
        except Refused as refusal:
            return refuse(refusal)

    return call


def widget_call(view: Callable[[HttpRequest, Caller], object]) -> Callable[..., HttpResponse]:
    return cross_origin(lambda request: answer(view(request, read_caller(request))))


def answer(body: object, status: int = 200) -> HttpResponse:
    return HttpResponse(msgspec.json.encode(body), "application/json", status, headers=HEADERS)


def refuse(refusal: Refused) -> HttpResponse:
    return answer(refusal.frame(), STATUSES.get(refusal.code, 400))


def read_caller(request: HttpRequest) -> Caller:
    try:
        return msgspec.json.decode(request.body, type=Caller)
    except (msgspec.DecodeError, UnicodeError, RecursionError, RequestDataTooBig) as error:
        raise Refused("bad_request", f"The body cannot be read. {error}") from None


@gzip_page
@widget_call
def config(request: HttpRequest, caller: Caller) -> object:
    session = session_of(request, caller) if caller.key else None
    client = session.client if session else _public_client(request, caller)
    if client.tag_seen_at is None and not (session and session.trial):
        sighting.note(client, request, is_launcher=caller.brief and not session)
    look = appearance(client, caller.language, caller.wishes[:20], request)
    look.posted = posts.newest(session) if session else None
    if caller.brief:
        words = (LAUNCHER_WORDS | {"dismiss"}) if look.teasers else LAUNCHER_WORDS
        look.strings = {name: look.strings[name] for name in look.strings.keys() & words}
        look.suggestions, look.form = [], None
    return look


@widget_call
def anonymous_session(request: HttpRequest, caller: Caller) -> object:
    client = _public_client(request, caller)
    network = network_of(access.Peer.of(request).address)
    spend(Quota(f"{client.pk} sessions {network}", SESSIONS_PER_ADDRESS))
    return {"key": Session.objects.open(client, anonymous=True).access_key}


@widget_call
def transcript(request: HttpRequest, caller: Caller) -> object:
    session = session_of(request, caller)
    spend(Quota(f"{session.pk} downloads", DOWNLOADS_PER_SESSION))
    conversation = directory.find(session, caller.conversation)
    hints = frames.language(caller.language), frames.timezone(caller.timezone)
    return {"text": download.transcript(session, conversation, *hints)}


def spend(*quotas: Quota) -> None:
    allowances.spend(Allowance(quotas))


def session_of(request: HttpRequest, caller: Caller) -> Session:
    return access.admit(caller.key, access.Peer.of(request), caller.ticket)


def _public_client(request: HttpRequest, caller: Caller) -> ChatClient:
    try:
        client = ChatClient.objects.get(pk=caller.client)
    except (ChatClient.DoesNotExist, ValidationError):
        raise Refused("no_client", "No client has this id. Check data-client.") from None
    if not client.allow_anonymous:
        problem = "This client allows no anonymous visitors. Allow them, or use data-access-key."
        raise Refused("not_anonymous", problem)
    access.check_origin(client, access.Peer.of(request))
    return client
