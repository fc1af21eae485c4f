import functools
from typing import Any
from uuid import UUID

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.urls import URLPattern, path
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from chatweb.clients.connection import call_once
from chatweb.clients.models import ChatClient, Gateway, GatewayFailure
from chatweb.permissions import may
from chatweb.vendors import registry
from chatweb.vendors.errors import VendorError
from chatweb.vendors.tools.base import PARTLY_WORKS

from .deletion import BriefDeletion
from .gateway_form import editable_settings, field_names, gateway_form
from .vendor_sessions import vendor_sessions
from .widgets import AdminAssets


@admin.register(Gateway)
class GatewayAdmin(BriefDeletion, admin.ModelAdmin[Gateway]):
    change_form_template = "chatweb/admin/gateway_form.html"
    list_display = ["name", "vendor_label"]
    readonly_fields = ["recent_failures"]
    search_fields = ["name"]
    Media = AdminAssets

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        return [*self.list_display, *["last_failure"] * may(request, "view", GatewayFailure)]

    def get_fieldsets(self, request: HttpRequest, obj: Gateway | None = None) -> Any:
        fieldsets: list[Any] = [(None, {"fields": ["name", "vendor"]})]
        # Without the right to change it, Django would look each field up on the model.
        if obj is None or self.has_change_permission(request, obj):
            asked = request.POST.get("vendor") or (obj.vendor if obj else request.GET.get("vendor"))
            chosen = asked or Gateway().vendor
            for vendor in registry.adapters():
                fieldsets += _vendor_fieldsets(vendor, hidden=vendor != chosen)
        if obj and may(request, "view", GatewayFailure):
            fieldsets.append(("Recent failures", {"fields": ["recent_failures"]}))
        return fieldsets

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> Any:
        return type("GatewayForm", (gateway_form(),), {"request": request})

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        # Those whose own gateway goes are listed as going too.
        left = ChatClient.objects.filter(fallback_gateway__in=objs).exclude(gateway__in=objs)
        for client in [] if request.POST.get("post") else left.select_related("fallback_gateway"):
            warning = (
                f"“{client.fallback_gateway}” is the fallback of “{client}”. Without it, that "
                "chat's visitors see an error whenever its own gateway fails."
            )
            self.message_user(request, warning, "warning")
        return super().get_deleted_objects(objs, request)

    def get_urls(self) -> list[URLPattern]:
        test = self.admin_site.admin_view(require_POST(self.test_connection))
        view = self.admin_site.admin_view(functools.partial(vendor_sessions, self))
        sessions = [path("<uuid:pk>/vendor-sessions/", view, name="chatweb_vendor_sessions")]
        page = self.admin_site.admin_view(sensitive_post_parameters()(self.tool_page))
        tools = [
            path("<uuid:pk>/tools/", page, {"view": "overview"}, "chatweb_tools"),
            path("<uuid:pk>/tools/<kind>/", page, {"view": "edit"}, "chatweb_tool"),
            path("<uuid:pk>/tools/<kind>/try/", page, {"view": "attempt"}, "chatweb_try_tool"),
        ]
        own = [path("test/", test, name="chatweb_test_gateway"), *sessions, *tools]
        return [*own, *super().get_urls()]

    def tool_page(self, request: HttpRequest, pk: UUID, view: str, **kind: str) -> HttpResponse:
        from .tools.views import Pages  # A server without tools never loads their code.

        response: HttpResponse = getattr(Pages(self, request, pk), view)(**kind)
        return response

    def test_connection(self, request: HttpRequest) -> JsonResponse:
        """Tries what the form holds now, without saving it."""
        gateway = self.get_object(request, request.GET["id"]) if "id" in request.GET else None
        allowed = self.has_change_permission if gateway else self.has_add_permission
        if not allowed(request):
            raise PermissionDenied
        data = request.POST.copy()
        data["name"] = "untitled"
        form = self.get_form(request)(data, instance=gateway)
        if not form.is_valid():
            problems = (
                f"{field.label}: {' '.join(map(str, field.errors))}"
                for field in form
                if field.errors
            )
            return JsonResponse({"ok": False, "message": " ".join(problems)})
        try:
            message = call_once(form.instance, lambda adapter: adapter.check())
        except VendorError as error:
            return JsonResponse({"ok": False, "message": error.detail})
        return JsonResponse({"ok": not str(message).startswith(PARTLY_WORKS), "message": message})

    @admin.display(description="vendor", ordering="vendor")
    def vendor_label(self, gateway: Gateway) -> str:
        return gateway.adapter.label if gateway.adapter else f"{gateway.vendor} (not installed)"

    @admin.display(description="last failure")
    def last_failure(self, gateway: Gateway) -> str | None:
        failure = gateway.failures.first()
        return f"{failure.created_at:%Y-%m-%d %H:%M} {failure.detail[:160]}" if failure else None

    @admin.display(description="newest first")
    def recent_failures(self, gateway: Gateway) -> str:
        return render_to_string("chatweb/admin/failures.html", {"failures": gateway.failures.all()})


def _vendor_fieldsets(vendor: str, hidden: bool) -> list[Any]:
    fieldsets = []
    for advanced, title in ((False, registry.adapters()[vendor].label), (True, "More settings")):
        fields = [
            name
            for setting in editable_settings(vendor)
            if setting.advanced == advanced
            for name in field_names(vendor, setting)
        ]
        classes = ["chatweb-vendor", f"chatweb-vendor-{vendor}", *(["collapse"] * advanced)]
        classes += ["hidden"] * hidden
        if fields:
            fieldsets.append((title, {"fields": fields, "classes": classes}))
    return fieldsets
