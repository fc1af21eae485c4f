"""The talk page and the health check."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.clickjacking import xframe_options_exempt
from django.views.decorators.http import require_safe

from chatweb.clients.models import Session


@require_safe
@never_cache
@xframe_options_exempt
def talk(request: HttpRequest, key: str) -> HttpResponse:
    session = Session.objects.by_key(key)
    if session:
        response = render(request, "chatweb/talk.html", {"client": session.client, "key": key})
    else:
        response = render(request, "chatweb/ended.html", status=404)
    policy = [
        "default-src 'self'",
        f"connect-src 'self' ws://{request.get_host()} wss://{request.get_host()}",
        "img-src * data: blob:",
        "media-src * blob:",
        "frame-src https:",
        "base-uri 'none'",
    ]
    if session and session.client.allowed_frame_origins:
        policy.append(f"frame-ancestors {' '.join(session.client.allowed_frame_origins)}")
    response["Content-Security-Policy"] = "; ".join(policy)
    # The address of this page is the key to the conversation.
    response["Referrer-Policy"] = "strict-origin"
    response["X-Robots-Tag"] = "noindex"
    return response


@never_cache
async def health(request: HttpRequest) -> HttpResponse:
    return HttpResponse("ok\n", "text/plain")
