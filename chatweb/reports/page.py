"""The reports' page."""

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse

from chatweb.clients.models import DailyCount
from chatweb.permissions import may


def show(request: HttpRequest) -> HttpResponse:
    if not may(request, "view", DailyCount):
        raise PermissionDenied
    context = admin.site.each_context(request) | {"title": "Reports"}
    return TemplateResponse(request, "admin/base_site.html", context)
