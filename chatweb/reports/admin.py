"""The reports' routes inside the admin. Their code is loaded when it is first asked for."""

from uuid import UUID

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path

from chatweb import admin_pages
from chatweb.clients.models import DailyCount
from chatweb.permissions import may


def _show(request: HttpRequest) -> HttpResponse:
    from . import page

    return page.show(request)


def _edit_prices(request: HttpRequest, id: UUID) -> HttpResponse:
    from . import prices

    return prices.edit(request, id)


def _routes() -> list[URLPattern]:
    view = admin.site.admin_view
    return [
        path("reports/", view(_show), name="chatweb_reports"),
        path("reports/prices/<uuid:id>/", view(_edit_prices), name="chatweb_prices"),
    ]


admin_pages.add_routes(_routes)
admin_pages.add_link(
    "chatweb_reports", "Reports", "admin:chatweb_reports", lambda r: may(r, "view", DailyCount)
)
