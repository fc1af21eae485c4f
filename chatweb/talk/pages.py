"""The hosted pages: a session's talk page, and a client's public one."""

from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation.trans_real import parse_accept_lang_header
from django.views.decorators.cache import never_cache
from django.views.decorators.clickjacking import xframe_options_exempt
from django.views.decorators.http import require_safe

from chatweb import locales
from chatweb.clients.models import ChatClient, Session
from chatweb.conversations.storage import directory

from .access import talk_page_ticket

# Without allow-same-origin the page has no origin, so an owner's script cannot reach the admin.
SANDBOX = (
    "sandbox allow-scripts allow-forms allow-modals allow-downloads allow-popups "
    "allow-popups-to-escape-sandbox allow-top-navigation-by-user-activation"
)


@require_safe
@never_cache
@xframe_options_exempt
def talk(request: HttpRequest, key: str) -> HttpResponse:
    session = Session.objects.by_key(key)
    if session is None:
        return _ended(request)
    if wanted := request.GET.get("conversation"):
        directory.bring_forward(session, wanted)
    context = {"key": key, "ticket": talk_page_ticket(session)}
    response = _page(request, "chatweb/talk.html", session.client, context)
    return _guarded(request, response, session.client, bool(session.client.custom_scripts))


@require_safe
@never_cache
@xframe_options_exempt
def public(request: HttpRequest, id: str) -> HttpResponse:
    """Runs no custom script: in its sandbox the browser could not keep the visitor's key."""
    client = _public_client(id)
    if client is None:
        return _ended(request)
    return _guarded(request, _page(request, "chatweb/public.html", client, {}), client)


@require_safe
@never_cache
def public_styles(request: HttpRequest, id: str) -> HttpResponse:
    client = _public_client(id)
    if client is None:
        raise Http404
    return HttpResponse(client.custom_styles, "text/css; charset=utf-8")


@require_safe
@never_cache
def custom_code(request: HttpRequest, key: str, kind: str) -> HttpResponse:
    session = Session.objects.by_key(key)
    if session is None:
        raise Http404
    if kind == "css":
        return HttpResponse(session.client.custom_styles, "text/css; charset=utf-8")
    return HttpResponse(session.client.custom_scripts, "text/javascript; charset=utf-8")


def _public_client(id: str) -> ChatClient | None:
    try:
        return ChatClient.objects.filter(pk=id, allow_anonymous=True).first()
    except ValidationError:
        return None


def _wishes(request: HttpRequest) -> list[str]:
    return [tag for tag, _ in parse_accept_lang_header(request.headers.get("Accept-Language", ""))]


def _page(
    request: HttpRequest, template: str, client: ChatClient, context: dict[str, str]
) -> HttpResponse:
    language = client.language_code or next(iter(_wishes(request)), "en")
    return render(request, template, {**context, "client": client, "language": language})


def _ended(request: HttpRequest) -> HttpResponse:
    language = locales.choose(_wishes(request))
    context = {"language": language, "words": locales.strings(language)}
    return _guarded(request, render(request, "chatweb/ended.html", context, status=404), None)


def _guarded(
    request: HttpRequest, response: HttpResponse, client: ChatClient | None, scripted: bool = False
) -> HttpResponse:
    response["Content-Security-Policy"] = _policy(request, client, scripted)
    # The address of a talk page is the key to the conversation.
    response["Referrer-Policy"] = "strict-origin"
    response["X-Robots-Tag"] = "noindex"
    # The default of same-origin would make a sandboxed page fail to load.
    response["Cross-Origin-Opener-Policy"] = "unsafe-none"
    return response


def _policy(request: HttpRequest, client: ChatClient | None, scripted: bool) -> str:
    host = request.get_host()
    policy = [
        "default-src 'self'",
        f"connect-src 'self' ws://{host} wss://{host}",
        "img-src * data:",
        "font-src * data:",
        "media-src *",
        "frame-src https:",
        "base-uri 'none'",
    ]
    if scripted:
        policy = [SANDBOX]
    if client and client.allowed_frame_origins:
        policy.append(f"frame-ancestors {' '.join(client.allowed_frame_origins)}")
    return "; ".join(policy)
