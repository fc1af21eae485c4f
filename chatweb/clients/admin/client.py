from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from chatweb.clients import links, validators
from chatweb.clients.models import ChatClient, Session, SuggestionButton

from .widgets import AdminAssets, LinesField, copyable


class ClientForm(forms.ModelForm[ChatClient]):
    allowed_frame_origins = LinesField(
        label="Allowed sites",
        help_text="One origin per line, such as https://shop.example. Empty allows every site.",
        required=False,
    )

    class Meta:
        widgets = {"primary_color": forms.ColorInput}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A colour input knows only the six-digit form, and would turn #fff into black.
        if len(color := self.initial.get("primary_color", "")) == 4:
            self.initial["primary_color"] = "#" + "".join(digit * 2 for digit in color[1:])

    def clean_allowed_frame_origins(self) -> list[str]:
        return [validators.origin(line) for line in self.cleaned_data["allowed_frame_origins"]]


class SuggestionInline(admin.TabularInline[SuggestionButton, ChatClient]):
    model = SuggestionButton
    extra = 1


@admin.register(ChatClient)
class ClientAdmin(admin.ModelAdmin[ChatClient]):
    form = ClientForm
    change_form_template = "chatweb/admin/client_form.html"
    inlines = [SuggestionInline]
    list_display = ["name", "gateway", "allow_anonymous", "open_chat_button"]
    list_select_related = ["gateway"]
    search_fields = ["name"]
    Media = AdminAssets
    fieldsets = [
        (None, {"fields": ["name", "gateway", "allow_anonymous", "allowed_frame_origins"]}),
        (
            "Look",
            {
                "fields": [
                    "page_title",
                    "primary_color",
                    "logo_image_url",
                    "hello_label",
                    "hello_sub_label",
                    "text_area_placeholder",
                ]
            },
        ),
    ]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"allow_anonymous": True, **super().get_changeform_initial_data(request)}

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if client := context["original"]:
            context["script_tag"] = copyable(links.script_tag(request, client.pk))
        return super().render_change_form(request, context, *args, **kwargs)

    def response_add(
        self, request: HttpRequest, obj: ChatClient, post_url_continue: str | None = None
    ) -> HttpResponse:
        if "_save" in request.POST and "_popup" not in request.POST:
            # The script tag is what the owner came for, and it is on the client's own page.
            self.message_user(request, f"“{obj}” was added. Its script tag is below.")
            return redirect("admin:chatweb_clients_chatclient_change", obj.pk)
        return super().response_add(request, obj, post_url_continue)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(require_POST(self.open_chat))
        return [path("<uuid:pk>/open/", view, name="chatweb_open_chat"), *super().get_urls()]

    def open_chat(self, request: HttpRequest, pk: Any) -> HttpResponse:
        if not self.has_change_permission(request):
            raise PermissionDenied
        client = self.get_object(request, str(pk))
        if client is None:
            raise Http404
        return redirect(links.talk_url(request, Session.objects.open(client)))

    @admin.display(description="")
    def open_chat_button(self, client: ChatClient) -> str:
        # Submits the list's own form, which carries the CSRF token.
        return format_html(
            '<button class="button" formaction="{}" formtarget="_blank" formnovalidate>'
            "Open chat</button>",
            reverse("admin:chatweb_open_chat", args=[client.pk]),
        )
