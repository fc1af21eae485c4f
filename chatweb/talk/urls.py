from django.urls import path, re_path

from . import assets, calls, fallback, pages

app_name = "chatweb"
urlpatterns = [
    path("healthz", pages.health),
    path("widget.js", assets.loader, name="loader"),
    re_path(r"^widget/(?P<name>[\w-]{1,80}\.js)\Z", assets.chunk),
    path("talk/v1/config", calls.config),
    path("talk/v1/sessions", calls.anonymous_session),
    path("talk/v1/transcript", calls.transcript),
    path("talk/v1/stream", fallback.stream),
    path("talk/v1/frames", fallback.submit),
    re_path(r"^www/web-chat-clients/(?P<key>[^/]+)/?$", pages.talk, name="talk"),
]
