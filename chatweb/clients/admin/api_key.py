from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse

from chatweb.clients.models import ApiKey
from chatweb.clients.models.api_key import KNOWLEDGE_IS_SHARED, SCOPES

from .limited import ClientLimitForm, client_names
from .widgets import AdminAssets, copyable


class ApiKeyForm(ClientLimitForm):
    scopes = forms.MultipleChoiceField(
        choices=[(scope, f"{scope}: {meaning}") for scope, meaning in SCOPES.items()],
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text="With none ticked, the key may do everything.",
    )

    def clean_scopes(self) -> list[str] | None:
        if self.instance.scopes and not self.cleaned_data["scopes"]:
            raise forms.ValidationError("Tick at least one, or delete the key.")
        return self.cleaned_data["scopes"] or None

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        if values.get("limited") and "knowledge" in (values.get("scopes") or ()):
            self.add_error("scopes", KNOWLEDGE_IS_SHARED)
        return values


@admin.register(ApiKey)
class ApiKeyAdmin(admin.ModelAdmin[ApiKey]):
    form = ApiKeyForm
    fields = ["name", "scopes", "limited", "clients"]
    list_display = ["name", "hint", "may", "for_clients", "created_at"]
    Media = AdminAssets

    @admin.display(description="scopes")
    def may(self, key: ApiKey) -> str:
        return "All" if key.scopes is None else ", ".join(key.scopes)

    @admin.display(description="clients")
    def for_clients(self, key: ApiKey) -> str:
        return client_names(key)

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
