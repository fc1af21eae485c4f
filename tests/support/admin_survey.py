"""Finds every page of the admin in its URL conf. It runs in a server's own shell."""

import json
import re

from django.contrib import admin
from django.contrib.auth.models import User
from django.test import Client, RequestFactory
from django.urls import URLResolver, get_resolver

from chatweb.clients.models import ChatClient, Gateway
from chatweb.knowledge.models import Collection

from . import admin_rows
from .server import PASSWORD

# A GET of these is redirected or refused, by design. Any other route must show a page or data.
NO_PAGE = re.compile(
    r"""(setup|questions|login|autocomplete|r/.*|inbox/cases/.*|\(\?P<url>.*
    |.*/<path:object_id>/
    |chatweb_knowledge/document/pairs/<uuid:pk>
    )/?""",
    re.VERBOSE,
)


def survey(model, keeper):
    owner = User.objects.create_superuser("owner", password=PASSWORD)
    rows = admin_rows.fill(model, keeper)
    browser = Client(SERVER_NAME="127.0.0.1")
    browser.force_login(owner)
    stops, unreached = [], []
    for route, name in _routes(get_resolver().namespace_dict["admin"][1].url_patterns):
        if NO_PAGE.fullmatch(route) or _is_not_offered(name, owner):
            continue
        for path in _guesses(route, rows):
            answer = browser.get(path)
            if answer.status_code in (200, 405):
                if answer.status_code == 200 and b'id="container"' in answer.content:
                    stops.append((name.removeprefix("chatweb_"), path))
                break
        else:
            unreached.append(route)
    assert not unreached, f"Give these a row in admin_rows.py, or list them in NO_PAGE: {unreached}"
    print(json.dumps(stops + _states(rows)))


def _routes(patterns, prefix=""):
    for pattern in patterns:
        route = prefix + str(pattern.pattern)
        if isinstance(pattern, URLResolver):
            yield from _routes(pattern.url_patterns, route)
        else:
            yield route, pattern.name or route


def _is_not_offered(name, owner):
    """Django routes these for every model, also where nobody may use them."""
    request = RequestFactory().get("/")
    request.user = owner
    return any(
        name == f"{model._meta.app_label}_{model._meta.model_name}_{action}"
        and not getattr(options, f"has_{action}_permission")(request)
        for model, options in admin.site._registry.items()
        for action in ("add", "delete")
    )


def _guesses(route, rows):
    """Its address with each row's id in turn, starting with that of the model that it is under."""
    route = re.sub(r"\^\(\?P<app_label>.*", "chatweb_clients/", route).replace("<kind>", "function")
    query = "?name=find_order" if "/function/" in route else ""
    own_first = sorted(rows.values(), key=lambda row: f"/{row._meta.model_name}/" not in route)
    paths = (f"/admin/{re.sub('<.*?>', str(row.pk), route)}{query}" for row in own_first)
    return dict.fromkeys(paths)


def _states(rows):
    """Pages that look quite different with another query."""
    chat, gateway, collection = (rows[model].pk for model in (ChatClient, Gateway, Collection))
    return [
        ("chat_reports", f"/admin/reports/?client={chat}"),
        ("mcp_server", f"/admin/chatweb_clients/gateway/{gateway}/tools/mcp/"),
        ("search", f"/admin/chatweb_knowledge/collection/{collection}/change/?question=delivery"),
        ("filtered", "/admin/auth/user/?q=own&is_staff__exact=1&o=1.2"),
        ("popup", "/admin/chatweb_knowledge/collection/add/?_popup=1"),
    ]
