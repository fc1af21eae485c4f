"""The reports' routes inside the admin."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path

from chatweb import admin_pages
from chatweb.clients.models import DailyCount
from chatweb.permissions import may


def _show(request: HttpRequest) -> HttpResponse:
    from . import page

    return page.show(request)


def _routes() -> list[URLPattern]:
    return [path("reports/", admin.site.admin_view(_show), name="chatweb_reports")]


admin_pages.add_routes(_routes)
admin_pages.add_link(
    "chatweb_reports", "Reports", "admin:chatweb_reports", lambda r: may(r, "view", DailyCount)
)
