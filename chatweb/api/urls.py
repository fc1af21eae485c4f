from typing import Any

from django.urls import URLPattern, re_path
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from . import clients, gateways, sessions
from .base import Route


class Unknown(Route):
    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        raise NotFound("There is no such route.")


def route(pattern: str, view: type[Route]) -> URLPattern:
    """With or without a trailing slash, and never by a redirect, which would lose the body."""
    expression = pattern.replace("<", "(?P<").replace(">", ">[^/]+)")
    return re_path(f"^api/v1/{expression}/?$", view.as_view())


app_name = "chatweb_api"
urlpatterns = [
    route("web-chat-client", clients.Clients),
    route("web-chat-client/<id>", clients.OneClient),
    route("web-chat-client/<id>/sessions", sessions.Sessions),
    route("ai-gateways", gateways.Gateways),
    route("ai-gateways/<id>", gateways.OneGateway),
    re_path("^api/v1/", Unknown.as_view()),
]
