from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from chatweb.clients.admin.limited import client_names
from chatweb.clients.admin.widgets import AdminAssets, copyable
from chatweb.conversations.access import READ_ALL
from chatweb.permissions import may

from . import managing
from .forms import WebhookForm
from .models import Delivery, Webhook

SECRET = "chatweb.new_secret"
COLUMNS = ("event", "webhook", "status", "tries", "created_at")


@admin.register(Webhook)
class WebhookAdmin(admin.ModelAdmin[Webhook]):
    form = WebhookForm
    change_form_template = "chatweb/admin/webhook_form.html"
    list_display = ["__str__", "condition", "event_names", "for_clients", "log"]
    Media = AdminAssets

    def get_fields(self, request: HttpRequest, obj: Webhook | None = None) -> list[Any]:
        where = "host" if obj and not self.has_change_permission(request) else "address"
        return ["name", where, "events", "format", "limited", "clients", "enabled"]

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(require_POST(self.act))
        return [path("<uuid:pk>/act/", view, name="chatweb_webhook_act"), *super().get_urls()]

    # Whoever can aim a webhook can read chats.
    def has_add_permission(self, request: HttpRequest) -> bool:
        return super().has_add_permission(request) and request.user.has_perm(READ_ALL)

    def has_change_permission(self, request: HttpRequest, obj: Webhook | None = None) -> bool:
        return super().has_change_permission(request) and request.user.has_perm(READ_ALL)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Django's confirmation page would list every delivery."""
        return [str(item) for item in objs], {"webhooks, with their logs": len(objs)}, set(), []

    def save_model(self, request: HttpRequest, obj: Webhook, form: Any, change: bool) -> None:
        if change:
            managing.change(obj, form.changes())
        else:
            request.META[SECRET] = managing.create(obj, form.changes())

    def response_add(
        self, request: HttpRequest, obj: Webhook, post_url_continue: str | None = None
    ) -> HttpResponse:
        return self._show_secret(request, obj, request.META.pop(SECRET), rotated=False)

    def act(self, request: HttpRequest, pk: Any) -> HttpResponse:
        if not self.has_change_permission(request):
            raise PermissionDenied
        if (webhook := self.get_object(request, pk)) is None:
            raise Http404
        if "rotate" in request.POST:
            self.log_change(request, webhook, "Made a new secret.")
            return self._show_secret(request, webhook, managing.rotate_secret(webhook), True)
        try:
            managing.send_test(webhook)
            self.message_user(request, "A test is on its way. Reload to see the answer.")
        except managing.TurnedOff as error:
            self.message_user(request, str(error), messages.ERROR)
        return redirect(self._log_address(webhook))

    @admin.display(description="state")
    def condition(self, webhook: Webhook) -> str:
        problem = webhook.problem if webhook.state != "on" else ""
        return ". ".join(filter(None, [webhook.state.title(), problem]))

    @admin.display(description="events")
    def event_names(self, webhook: Webhook) -> str:
        return ", ".join(webhook.events)

    @admin.display(description="clients")
    def for_clients(self, webhook: Webhook) -> str:
        return client_names(webhook)

    @admin.display(description="log")
    def log(self, webhook: Webhook) -> str:
        return format_html('<a href="{}">Deliveries</a>', self._log_address(webhook))

    def _log_address(self, webhook: Webhook) -> str:
        log = reverse(f"{self.admin_site.name}:chatweb_webhooks_delivery_changelist")
        return f"{log}?webhook__id__exact={webhook.pk}"

    def _show_secret(
        self, request: HttpRequest, webhook: Webhook, secret: str, rotated: bool
    ) -> HttpResponse:
        # A page of its own, because a flash message would travel in a cookie.
        context = {
            **self.admin_site.each_context(request),
            "title": f"Signing secret for {webhook}",
            "opts": self.opts,
            "original": webhook,
            "media": self.media,
            "secret": copyable(secret),
            "rotated": rotated,
        }
        return TemplateResponse(request, "chatweb/admin/webhook_secret.html", context)


@admin.register(Delivery)
class DeliveryAdmin(admin.ModelAdmin[Delivery]):
    """Shows no payload: it may hold what a visitor said."""

    actions = ["resend"]
    list_display = (*COLUMNS, "answer")
    fields = ("uid", *COLUMNS, "http_status", "error", "tried_at", "due_at", "conversation")
    list_filter = ["status", "webhook"]
    list_select_related = ["webhook"]
    ordering = ["-pk"]
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False

    def get_queryset(self, request: HttpRequest) -> QuerySet[Delivery]:
        return super().get_queryset(request).defer("sealed_payload")

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        # Django would let any column be filtered by, and so a tag be guessed letter by letter.
        return lookup in ("status__exact", "webhook__id__exact")

    def has_view_permission(self, request: HttpRequest, obj: Delivery | None = None) -> bool:
        return may(request, "view", Webhook)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Delivery | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Delivery | None = None) -> bool:
        return False

    def has_resend_permission(self, request: HttpRequest) -> bool:
        return may(request, "change", Webhook)

    @admin.display(description="answer")
    def answer(self, delivery: Delivery) -> str:
        return f"HTTP {delivery.http_status}" if delivery.http_status else delivery.error

    @admin.action(description="Send again", permissions=["resend"])
    def resend(self, request: HttpRequest, queryset: Any) -> None:
        chosen = Delivery.objects.filter(pk__in=queryset.values("pk"))
        wanted = chosen.count()
        webhooks = Webhook.objects.filter(pk__in=chosen.values("webhook"), enabled=True)
        queued = sum(managing.resend(webhook, chosen) for webhook in webhooks)
        if queued:
            self.message_user(request, f"On their way: {queued}.")
        if left := wanted - queued:
            why = f"Not sent, because the webhook is off or the event is erased: {left}."
            self.message_user(request, why, messages.WARNING)
