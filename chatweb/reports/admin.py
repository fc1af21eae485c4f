"""The reports' routes inside the admin. Their code is loaded when it is first asked for."""

from django.contrib import admin
from django.urls import URLPattern, path

from chatweb import admin_pages
from chatweb.clients.models import DailyCount
from chatweb.permissions import may


def _routes() -> list[URLPattern]:
    page = admin.site.admin_view(admin_pages.lazy_views("chatweb.reports"))
    return [
        path("reports/", page, {"view": "page.show"}, "chatweb_reports"),
        path("reports/prices/<uuid:id>/", page, {"view": "prices.edit"}, "chatweb_prices"),
    ]


admin_pages.add_routes(_routes)
admin_pages.add_link(
    "chatweb_reports", "Reports", "admin:chatweb_reports", lambda r: may(r, "view", DailyCount)
)
