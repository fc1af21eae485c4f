"""The talk page."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation.trans_real import parse_accept_lang_header
from django.views.decorators.cache import never_cache
from django.views.decorators.clickjacking import xframe_options_exempt
from django.views.decorators.http import require_safe

from chatweb import locales
from chatweb.clients.models import ChatClient, Session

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
    wishes = [
        tag for tag, _ in parse_accept_lang_header(request.headers.get("Accept-Language", ""))
    ]
    if session:
        context = {"client": session.client, "key": key, "ticket": talk_page_ticket(session)}
        language = session.client.language_code
        response = render(
            request,
            "chatweb/talk.html",
            {**context, "language": language or next(iter(wishes), "en")},
        )
    else:
        language = locales.choose(wishes)
        ended = {"language": language, "words": locales.strings(language)}
        response = render(request, "chatweb/ended.html", ended, status=404)
    response["Content-Security-Policy"] = _policy(request, session.client if session else None)
    # The address of this page is the key to the conversation.
    response["Referrer-Policy"] = "strict-origin"
    response["X-Robots-Tag"] = "noindex"
    # The default of same-origin would make a sandboxed page fail to load.
    response["Cross-Origin-Opener-Policy"] = "unsafe-none"
    return response


@require_safe
@never_cache
def custom_code(request: HttpRequest, key: str, kind: str) -> HttpResponse:
    session = Session.objects.by_key(key)
    if session is None:
        raise Http404
    if kind == "css":
        return HttpResponse(session.client.custom_styles, "text/css; charset=utf-8")
    return HttpResponse(session.client.custom_scripts, "text/javascript; charset=utf-8")


def _policy(request: HttpRequest, client: ChatClient | None) -> str:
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
    if client and client.custom_scripts:
        policy = [SANDBOX]
    if client and client.allowed_frame_origins:
        policy.append(f"frame-ancestors {' '.join(client.allowed_frame_origins)}")
    return "; ".join(policy)
