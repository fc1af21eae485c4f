from django.urls import path, re_path

from . import assets, calls, conversations, fallback, files, logo, pages, status

app_name = "chatweb"
talk = r"^www/web-chat-clients/(?P<key>[^/]+)"
urlpatterns = [
    path("healthz", status.health, name="healthz"),
    path("readyz", status.ready, name="readyz"),
    path("metrics", status.prometheus, name="metrics"),
    path("widget.js", assets.loader, name="loader"),
    re_path(r"^widget/(?P<name>[\w-]{1,80}\.js)\Z", assets.chunk),
    path("talk/v1/config", calls.config),
    path("talk/v1/sessions", calls.anonymous_session),
    path("talk/v1/transcript", calls.transcript),
    path("talk/v1/conversations", conversations.listing),
    path("talk/v1/conversations/delete", conversations.delete),
    path("talk/v1/uploads", files.upload),
    path("talk/v1/picture", files.picture),
    path("talk/v1/file", files.from_staff),
    path("talk/v1/stream", fallback.stream),
    path("talk/v1/frames", fallback.submit),
    re_path(rf"{talk}/?$", pages.talk, name="talk"),
    re_path(rf"{talk}/custom\.(?P<kind>css|js)$", pages.custom_code, name="custom"),
    re_path(r"^c/(?P<id>[^/]+)/?$", pages.public, name="public"),
    path("c/<id>/custom.css", pages.public_styles, name="public_styles"),
    path("c/<uuid:id>/logo", logo.serve, name="logo"),
]
