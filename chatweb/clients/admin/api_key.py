from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse

from chatweb.clients.models import ApiKey

from .widgets import AdminAssets, copyable


@admin.register(ApiKey)
class ApiKeyAdmin(admin.ModelAdmin[ApiKey]):
    list_display = ["name", "hint", "created_at"]
    Media = AdminAssets

    def save_model(self, request: HttpRequest, obj: ApiKey, form: Any, change: bool) -> None:
        if change:
            obj.save()
        else:
            request.META["chatweb.new_key"] = obj.issue()

    def response_add(
        self, request: HttpRequest, obj: ApiKey, post_url_continue: str | None = None
    ) -> HttpResponse:
        # A page of its own, because a flash message would travel in a cookie.
        context = {
            **self.admin_site.each_context(request),
            "title": f"API key for {obj.name}",
            "opts": self.opts,
            "media": self.media,
            "key": copyable(request.META.pop("chatweb.new_key")),
        }
        return TemplateResponse(request, "chatweb/admin/new_key.html", context)
