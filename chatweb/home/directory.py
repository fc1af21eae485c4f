"""The Settings page: whatever the main links leave out, in the order in which it is needed."""

from typing import NamedTuple

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern, path

from . import places
from .navigation import SECTIONS

OTHER = "Other"
# For each page, its title and what it is for.
GROUPS: dict[str, dict[str, tuple[str, str]]] = {
    "Your chats": {
        "chatweb_setup": ("Set up a new chat", "From your site's address to a working chat."),
        "chatweb_clients_chatclient": (
            "Chats (clients)",
            "Each chat's name, look, script tag, limits and office hours.",
        ),
        "chatweb_clients_gateway": (
            "Who answers (gateways)",
            "The model or bot behind a chat, with its keys, instructions and tools.",
        ),
        "chatweb_inbox_savedreply": ("Saved replies", "Texts that staff send often in the inbox."),
    },
    "Connect other software": {
        "chatweb_webhooks_webhook": (
            "Webhooks",
            "Tell Slack or your own server when something happens in a chat.",
        ),
        "chatweb_clients_apikey": ("API keys", "Let your own programs manage chats and content."),
    },
    "When something goes wrong": {
        "chatweb_jobs_job": ("Background jobs", "Imports and mail that are waiting or failing."),
        "chatweb_webhooks_delivery": ("Webhook deliveries", "What was sent, and how it went."),
        "chatweb_clients_session": ("Visitors' sessions", "Find a visitor's access, and end it."),
    },
    OTHER: {},
    "People": {
        "auth_user": ("Users", "Who may log in here."),
        "auth_group": ("Groups", "What they may do. “Chat agents” may answer in the inbox."),
    },
}


class Entry(NamedTuple):
    title: str
    purpose: str
    url: str


def groups(allowed: places.Places) -> list[tuple[str, list[Entry]]]:
    placed = {"chatweb_home"}.union(*GROUPS.values())
    # A page that can only be added to has no list for the main links to lead to.
    placed.update(key for pages in SECTIONS.values() for key in pages if places.url(allowed, key))
    others = {key: (place.title, "") for key, place in allowed.items() if key not in placed}
    found = []
    for heading, pages in (GROUPS | {OTHER: others}).items():
        entries = [
            Entry(*words, url)
            for key, words in pages.items()
            if key in allowed and (url := allowed[key].url or allowed[key].add_url)
        ]
        if entries:
            found.append((heading, entries))
    return found


def show(request: HttpRequest) -> HttpResponse:
    context = admin.site.each_context(request)
    context |= {"title": "Settings", "groups": groups(places.read(context["available_apps"]))}
    return TemplateResponse(request, "chatweb/admin/settings.html", context)


def routes() -> list[URLPattern]:
    return [path("settings/", admin.site.admin_view(show), name="chatweb_settings")]
