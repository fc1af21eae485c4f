from django.contrib import admin
from django.http import HttpRequest

from chatweb.clients.models import Session


@admin.register(Session)
class SessionAdmin(admin.ModelAdmin[Session]):
    """Shows no key: whoever has it can read the conversation."""

    fields = ("id", "client", "tag", "anonymous", "created_at", "expires_at")
    list_display = fields
    list_filter = ["client"]
    list_select_related = ["client"]
    ordering = ["-created_at"]
    search_fields = ["tag__exact"]
    show_full_result_count = False

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Session | None = None) -> bool:
        return False
