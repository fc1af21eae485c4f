import contextlib
from typing import Any
from uuid import UUID

from django.contrib import admin
from django.contrib.admin.models import DELETION
from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from chatweb.clients.models import Session

from . import history
from .deletion import BriefDeletion


@admin.register(Session)
class SessionAdmin(BriefDeletion, admin.ModelAdmin[Session]):
    """Shows no key: whoever has it can read the conversation."""

    actions = ["revoke"]
    fields = ("id", "client", "tag", "anonymous", "trial", "created_at", "expires_at")
    list_display = fields
    list_filter = ["client", "anonymous"]
    list_select_related = ["client"]
    ordering = ["-created_at"]
    search_fields = ["tag"]
    search_help_text = "A session's id, or part of its tag."
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Session], search_term: str
    ) -> tuple[QuerySet[Session], bool]:
        term = search_term.replace("\0", "").strip()
        matches = Q(tag__icontains=term) if term else Q()
        with contextlib.suppress(ValueError):
            matches |= Q(pk=UUID(term))
        return queryset.filter(matches), False

    def get_actions(self, request: HttpRequest, action_location: Any = None) -> dict[str, Any]:
        # Django passes the location since 6.1, and only to a parameter of this name.
        where = [] if action_location is None else [action_location]
        actions = super().get_actions(request, *where)
        actions.pop("delete_selected", None)
        return actions

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Session | None = None) -> bool:
        return False

    @admin.action(description="Revoke, and erase the conversations", permissions=["delete"])
    def revoke(self, request: HttpRequest, queryset: QuerySet[Session]) -> None:
        with transaction.atomic():
            history.log(request, queryset, "Revoked.", DELETION)
            count = Session.objects.revoke(queryset)
        self.message_user(request, f"Revoked: {count}. Their open chats close within seconds.")
