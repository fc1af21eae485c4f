from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path

from chatweb import admin_pages


def _start(request: HttpRequest) -> HttpResponse:
    return redirect("admin:chatweb_clients_gateway_add")


def _routes() -> list[URLPattern]:
    return [path("setup/", admin.site.admin_view(_start), name="chatweb_setup")]


admin_pages.add_routes(_routes)
