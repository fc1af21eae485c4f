"""Transcripts, for staff with the permission, of clients whose history is set to review."""

import csv
import io
from collections.abc import Iterator
from typing import Any

import msgspec
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from chatweb.clients.admin import history
from chatweb.events import blocks
from chatweb.events.messages import Message

from chatweb.conversations.models import Conversation
from chatweb.conversations.rules.history import text_of
from chatweb.conversations.rules.records import Entry
from chatweb.conversations.storage import histories

MAX_EXPORTED = 1000


@admin.register(Conversation)
class TranscriptAdmin(admin.ModelAdmin[Conversation]):
    actions = ["export_json", "export_csv"]
    change_form_template = "chatweb/admin/transcript.html"
    fields = ["session"]
    list_display = ["visitor", "client", "created_at"]
    list_filter = ["client"]
    list_select_related = ["session", "client"]
    ordering = ["-created_at"]
    search_fields = ["session__tag__exact"]
    show_full_result_count = False

    def get_queryset(self, request: HttpRequest) -> QuerySet[Conversation]:
        reviewed = super().get_queryset(request).filter(client__history="review", deleted=False)
        now = timezone.now()
        alive = Q(session__expires_at__gt=now) | Q(kept_until__gt=now)
        return reviewed.filter(alive).defer("sealed_head")

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        # Links to a filtered list name the client through the session.
        return lookup == "session__client__id__exact" or super().lookup_allowed(
            lookup, value, request
        )

    @admin.display(description="session")
    def visitor(self, conversation: Conversation) -> str:
        return str(conversation.session or conversation)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Conversation | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Conversation | None = None) -> bool:
        return False

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        context["lines"] = [
            (e.message, _summary(e.message), _comment(e)) for e in _reviewable(context["original"])
        ]
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.action(description="Export as JSON", permissions=["view"])
    def export_json(self, request: HttpRequest, queryset: QuerySet[Conversation]) -> Any:
        if self._too_many(request, queryset):
            return None
        history.log(request, queryset, "Exported as JSON.")
        transcripts = [
            {
                "sessionId": row.session_id,
                "conversationId": row.pk,
                "tag": _tag(row),
                "messages": [*map(_exported, _reviewable(row))],
            }
            for row in queryset
        ]
        return _download(msgspec.json.encode(transcripts), "application/json", "json")

    @admin.action(description="Export as CSV", permissions=["view"])
    def export_csv(self, request: HttpRequest, queryset: QuerySet[Conversation]) -> Any:
        if self._too_many(request, queryset):
            return None
        history.log(request, queryset, "Exported as CSV.")
        file = io.StringIO()
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)
        writer.writerow(
            ["session", "tag", "time", "role", "text", "thumb", "comment", "conversation"]
        )
        for row in queryset:
            for entry in _reviewable(row):
                message = entry.message
                cells = (
                    row.session_id or row.pk,
                    _tag(row),
                    message.time.isoformat(),
                    message.role,
                    _summary(message),
                    "" if message.thumb in (None, "none") else message.thumb,
                    _comment(entry),
                    row.pk,
                )
                writer.writerow(_as_text(str(cell)) for cell in cells)
        # Excel takes a file without a byte-order mark for a legacy code page.
        return _download(file.getvalue().encode("utf-8-sig"), "text/csv; charset=utf-8", "csv")

    def _too_many(self, request: HttpRequest, queryset: QuerySet[Conversation]) -> bool:
        if too_many := queryset.count() > MAX_EXPORTED:
            self.message_user(
                request, f"Export at most {MAX_EXPORTED} transcripts at a time.", "error"
            )
        return too_many


def _reviewable(conversation: Conversation) -> list[Entry]:
    since = conversation.client.review_since
    entries = histories.whole(conversation.pk)
    return [entry for entry in entries if since and entry.message.time >= since]


def _comment(entry: Entry) -> str:
    return entry.backstage.comment if entry.backstage else ""


def _exported(entry: Entry) -> dict[str, Any]:
    comment = {"comment": _comment(entry)} if _comment(entry) else {}
    return {**msgspec.to_builtins(entry.message), **comment}


def _tag(conversation: Conversation) -> str:
    return conversation.session.tag if conversation.session else ""


def _summary(message: Message) -> str:
    return "\n".join(filter(None, [text_of(message), *_other_blocks(message)]))


def _other_blocks(message: Message) -> Iterator[str]:
    for block in message.blocks:
        if not isinstance(block, blocks.Text):
            label = getattr(block, "name", "") or getattr(block, "title", "")
            yield f"[{block.__struct_config__.tag} {label}".rstrip() + "]"


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _download(content: bytes, content_type: str, suffix: str) -> HttpResponse:
    disposition = f'attachment; filename="transcripts.{suffix}"'
    return HttpResponse(content, content_type, headers={"Content-Disposition": disposition})
