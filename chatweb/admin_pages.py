"""Django has no hook for an admin page that is no model's, and a host project keeps its site."""

from collections.abc import Callable
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, reverse
from django.utils.module_loading import import_string

_site: Any = admin.site


def add_routes(routes: Callable[[], list[URLPattern]]) -> None:
    get_urls = _site.get_urls
    _site.get_urls = lambda: [*routes(), *get_urls()]


def lazy_views(package: str) -> Callable[..., HttpResponse]:
    """Calls the route's `view` under `package`. A server that only chats never loads it."""

    def dispatch(request: HttpRequest, view: str, **arguments: Any) -> HttpResponse:
        response: HttpResponse = import_string(f"{package}.{view}")(request, **arguments)
        return response

    return dispatch


def add_link(label: str, title: str, name: str, allowed: Callable[[HttpRequest], bool]) -> None:
    """Lists the page with that URL name first among the models of the app with that label."""
    get_app_list = _site.get_app_list

    def with_link(request: HttpRequest, app_label: str | None = None) -> list[dict[str, Any]]:
        listed: list[dict[str, Any]] = get_app_list(request, app_label)
        if app_label not in (None, label) or not allowed(request):
            return listed
        url = reverse(name)
        ours = next((app for app in listed if app["app_label"] == label), None)
        if ours is None:
            heading = apps.get_app_config(label).verbose_name
            ours = {"name": heading, "app_label": label, "app_url": url, "models": []}
            listed.append(ours)
        link = {"name": title, "object_name": title, "admin_url": url, "view_only": True}
        ours["models"].insert(0, link | {"url_name": name.removeprefix("admin:")})
        return listed

    _site.get_app_list = with_link
