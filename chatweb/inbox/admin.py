from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.text import Truncator

from chatweb import admin_pages
from chatweb.clients.models import ChatClient
from chatweb.conversations import access
from chatweb.permissions import may

from . import page
from .models import SavedReply


@admin.register(SavedReply)
class SavedReplyAdmin(admin.ModelAdmin[SavedReply]):
    """Agents manage the replies of their own clients, and only read those that are for all."""

    empty_value_display = "All clients"
    list_display = ["short", "beginning", "client"]
    list_select_related = ["client"]
    search_fields = ["short", "text"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[SavedReply]:
        return super().get_queryset(request).filter(Q(client__in=_own(request)) | Q(client=None))

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        kwargs["queryset"] = _own(request)
        if _has_all(request):
            kwargs["empty_label"] = self.empty_value_display
        else:
            kwargs["required"] = True
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def has_change_permission(self, request: HttpRequest, obj: SavedReply | None = None) -> bool:
        return super().has_change_permission(request, obj) and _may_edit(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: SavedReply | None = None) -> bool:
        return super().has_delete_permission(request, obj) and _may_edit(request, obj)

    @admin.display(description="text")
    def beginning(self, reply: SavedReply) -> str:
        return Truncator(reply.text).chars(100)


def _has_all(request: HttpRequest) -> bool:
    return may(request, "change", ChatClient)


def _own(request: HttpRequest) -> QuerySet[ChatClient]:
    return ChatClient.objects.all() if _has_all(request) else access.answered_by(request.user)


def _may_edit(request: HttpRequest, reply: SavedReply | None) -> bool:
    return reply is None or reply.client_id is not None or _has_all(request)


admin_pages.add_routes(page.routes)
admin_pages.add_link(
    "chatweb_inbox", "Inbox", "admin:chatweb_inbox", lambda request: access.may_answer(request.user)
)
