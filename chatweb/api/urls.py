from typing import Any

from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, re_path
from django.views.generic import TemplateView
from rest_framework.exceptions import NotFound
from rest_framework.request import Request

from chatweb import paths

from . import clients, collections, gateways, inbox, messages, sessions, sites, webhooks
from .base import Route


class Unknown(Route):
    scopes = []
    per_client = True

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        raise NotFound("There is no such route.")


def schema(request: HttpRequest) -> HttpResponse:
    return HttpResponse(
        (paths.STATIC / "chatweb" / "openapi.json").read_bytes(), "application/json"
    )


def route(pattern: str, view: type[Route]) -> URLPattern:
    """With or without a trailing slash, and never by a redirect, which would lose the body."""
    expression = pattern.replace("<", "(?P<").replace(">", ">[^/]+)")
    return re_path(f"^api/v1/{expression}/?$", view.as_view())


app_name = "chatweb_api"
urlpatterns = [
    route("web-chat-client", clients.Clients),
    route("web-chat-client/<id>", clients.OneClient),
    route("web-chat-client/<id>/sessions", sessions.Sessions),
    route("web-chat-client/<id>/sessions/<session_id>", sessions.OneSession),
    route("web-chat-client/<id>/sessions/<session_id>/messages", messages.Messages),
    route("inbox", inbox.Inbox),
    route("inbox/<id>", inbox.OneCase),
    route("inbox/<id>/messages", inbox.Replies),
    route("inbox/<id>/take", inbox.Take),
    route("inbox/<id>/release", inbox.Release),
    route("inbox/<id>/close", inbox.Close),
    route("inbox/<id>/files", inbox.Files),
    route("inbox/<id>/files/<file_id>", inbox.OneFile),
    route("erase", inbox.Erase),
    route("webhooks", webhooks.Webhooks),
    route("webhooks/<id>", webhooks.OneWebhook),
    route("webhooks/<id>/secret", webhooks.Rotation),
    route("webhooks/<id>/test", webhooks.TestEvent),
    route("webhooks/<id>/deliveries", webhooks.Deliveries),
    route("webhooks/<id>/deliveries/<delivery_id>/resend", webhooks.Resend),
    route("ai-gateways", gateways.Gateways),
    route("ai-gateways/<id>", gateways.OneGateway),
    route("ai-gateways/<id>/signing-secret", gateways.Rotation),
    route("collections", collections.Collections),
    route("collections/<id>", collections.OneCollection),
    route("collections/<id>/query", collections.Query),
    route("collections/<id>/documents", collections.Documents),
    route("collections/<id>/documents/<document_id>", collections.OneDocument),
    route("collections/<id>/sites", sites.Sites),
    route("collections/<id>/sites/<site_id>", sites.OneSite),
    route("collections/<id>/sites/<site_id>/refresh", sites.SiteRefresh),
    re_path(r"^api/v1/schema/?$", schema, name="schema"),
    re_path(
        r"^api/v1/docs/?$", TemplateView.as_view(template_name="chatweb/api.html"), name="docs"
    ),
    re_path("^api/v1/", Unknown.as_view()),
]
