from typing import Any

import msgspec
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from chatweb.clients import links, logos
from chatweb.clients.appearance import appearance
from chatweb.clients.models import (
    MAX_TEASERS,
    ChatClient,
    Gateway,
    Session,
    SuggestionButton,
    Teaser,
)
from chatweb.clients.preview import may_try
from chatweb.events.appearance import Suggestion

from . import handoff
from .client_form import WORDING_FIELDS, ClientForm
from .deletion import BriefDeletion
from .related import related_pages
from .widgets import AdminAssets, copyable, qr_code

# Those with a title are folded, unless they have an error.
SECTIONS = {
    None: "name gateway allow_handoff primary_color logo remove_logo hello_label",
    "More about the look": "page_title hello_sub_label text_area_placeholder theme language_code "
    "logo_image_url",
    "Who may chat, and where": "allow_anonymous allowed_frame_origins",
    "Privacy and history": "history retention_days",
    "Your team and office hours": " ".join(handoff.FIELDS).removeprefix("allow_handoff"),
    "Form before the chat": "form",
    "What visitors can do": "allow_conversations allow_feedback allow_page_context allow_voice "
    "input_modes allow_thinking allow_research",
    "Fallback": "fallback_gateway",
    "Limits": "messages_per_day messages_per_hour messages_per_hour_per_address max_messages "
    "user_input_max_tokens",
    "For developers": "image_hosts custom_styles custom_scripts debug",
}
UPLOAD_FIELDS = ("logo", "remove_logo")


class SuggestionInline(admin.TabularInline[SuggestionButton, ChatClient]):
    model = SuggestionButton
    extra = 1
    classes = ["collapse"]


class TeaserInline(admin.StackedInline[Teaser, ChatClient]):
    model = Teaser
    extra = 0
    classes = ["collapse"]
    max_num = MAX_TEASERS


@admin.register(ChatClient)
class ClientAdmin(BriefDeletion, admin.ModelAdmin[ChatClient]):
    form = ClientForm
    change_form_template = "chatweb/admin/client_form.html"
    inlines = [SuggestionInline, TeaserInline]
    list_display = ["name", "gateway", "allow_anonymous"]
    list_select_related = ["gateway"]
    search_fields = ["name"]
    Media = AdminAssets

    def has_open_permission(self, request: HttpRequest) -> bool:
        return may_try(request)

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        return [*self.list_display, *["open_chat_button"] * self.has_open_permission(request)]

    def get_fieldsets(self, request: HttpRequest, obj: ChatClient | None = None) -> Any:
        sections = {title: names.split() for title, names in SECTIONS.items()}
        # Without the right to change it, Django would look each field up on the model.
        if obj is None or self.has_change_permission(request, obj):
            sections["Own wording"] = WORDING_FIELDS
        else:
            sections[None] = [name for name in sections[None] if name not in UPLOAD_FIELDS]
        return [
            (title, {"fields": fields, "classes": ["collapse"] * bool(title)})
            for title, fields in sections.items()
        ]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"allow_anonymous": True, **super().get_changeform_initial_data(request)}

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if context["errors"]:
            context["adminform"].form.ask_for_logo_again()
        if client := context["original"]:
            context["script_tag"] = copyable(links.script_tag(request, client=client.pk))
            if client.allow_anonymous:
                link = links.public_link(request, client)
                context["public_link"], context["qr_code"] = copyable(link), qr_code(link)
            # After a refused form, `client` holds what was typed.
            context["saved"] = saved = ChatClient.objects.get(pk=client.pk)
            context["warnings"] = list(handoff.warnings(saved))
            context["related"] = list(related_pages(request, saved))
            context["may_open"] = self.has_open_permission(request)
        return super().render_change_form(request, context, *args, **kwargs)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        form.save_logo()
        # The client's own page shows them anyway.
        if not ("_continue" in request.POST or ("_save" in request.POST and not change)):
            for warning in handoff.warnings(form.instance):
                self.message_user(request, warning, "warning")

    def response_add(
        self, request: HttpRequest, obj: ChatClient, post_url_continue: str | None = None
    ) -> HttpResponse:
        may_see = self.has_view_or_change_permission(request, obj)
        if may_see and "_save" in request.POST and "_popup" not in request.POST:
            # The script tag is what the owner came for, and it is on the client's own page.
            self.message_user(request, f"“{obj}” was added. Its script tag is below.")
            return redirect("admin:chatweb_clients_chatclient_change", obj.pk)
        return super().response_add(request, obj, post_url_continue)

    def get_urls(self) -> list[URLPattern]:
        open_chat, preview = (
            self.admin_site.admin_view(require_POST(view))
            for view in (self.open_chat, self.preview)
        )
        return [
            path("<uuid:pk>/open/", open_chat, name="chatweb_open_chat"),
            path("preview/", preview, name="chatweb_preview"),
            *super().get_urls(),
        ]

    def preview(self, request: HttpRequest) -> HttpResponse:
        """How the widget would look with the valid ones of the form's fields."""
        if not (self.has_add_permission(request) or self.has_change_permission(request)):
            raise PermissionDenied
        client = ChatClient(name="Your chat", gateway=Gateway())
        self.get_form(request)(request.POST, instance=client).is_valid()
        if client.gateway_id is None:
            client.gateway = Gateway(vendor="staff")
        look = appearance(client, "", [], request)
        saved = self.get_object(request, request.GET.get("client", ""))
        if saved and saved.logo_digest and not (look.logo_url or request.POST.get("remove_logo")):
            look.logo_url = logos.url(request, saved)
        # The same for the same form, so that the preview is redrawn only for a change.
        look.client_id = ""
        look.suggestions = [
            Suggestion(label, request.POST.get(name.replace("-label", "-prompt")) or label)
            for name, label in request.POST.items()
            if name.endswith("-label") and isinstance(label, str) and label.strip()
            if name.replace("-label", "-DELETE") not in request.POST
        ]
        return HttpResponse(msgspec.json.encode(look), "application/json")

    def open_chat(self, request: HttpRequest, pk: Any) -> HttpResponse:
        if not self.has_open_permission(request):
            raise PermissionDenied
        client = self.get_object(request, str(pk))
        if client is None:
            raise Http404
        return redirect(links.talk_url(request, Session.objects.open(client)))

    @admin.display(description="try it")
    def open_chat_button(self, client: ChatClient) -> str:
        # Submits the list's own form, which carries the CSRF token.
        return format_html(
            '<button class="button" formaction="{}" formtarget="_blank" formnovalidate>'
            "Open chat</button>",
            reverse("admin:chatweb_open_chat", args=[client.pk]),
        )
