"""The conversations that staff may read."""

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from uuid import UUID

from django.contrib import admin
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.contrib.admin.models import DELETION
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import NoReverseMatch, reverse
from django.utils.decorators import method_decorator
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.views.decorators.debug import sensitive_post_parameters

from chatweb import crypto
from chatweb.clients.admin import history
from chatweb.clients.models import Session
from chatweb.conversations import access
from chatweb.conversations.models import Case, Conversation
from chatweb.conversations.storage import lines
from chatweb.permissions import may

from . import erasing, exports, searching, wording
from .listing import RATINGS, CaseList, ClientFilter, DateFilter, RatingFilter, narrowed

MAX_EXPORTED = 1000
# Erasing holds up other writes.
MAX_ERASED = 50
LOOKUPS = {
    *("client", "client__id__exact", "session__client__id__exact", "session", "session__id__exact"),
    *("id", "id__exact", "status__exact", "rating"),
    *(f"{time}_at__{op}" for time in ("active", "created") for op in ("gt", "gte", "lt", "lte")),
}


@admin.register(Conversation)
class TranscriptAdmin(admin.ModelAdmin[Any]):
    """Shows cases. `Conversation` only gives it its addresses, permission and history."""

    actions = ["export_json", "export_csv", "erase_visitor"]
    change_list_template = "chatweb/admin/conversations.html"
    list_display = ["first_words", "chat", "visitor", "time", "state", "person", "rated"]
    list_per_page = 50
    show_facets = admin.ShowFacets.NEVER

    def get_queryset(self, request: HttpRequest) -> QuerySet[Case]:
        theirs = access.read_by(request.user)
        clients = list(theirs.values_list("pk", flat=True))
        # Asked row by row, or SQLite finds all that are readable and then sorts them.
        readable = Case.objects.readable().filter(pk=OuterRef("pk"), client__in=clients)
        cases = Case.objects.filter(Exists(readable)).prefetch_related("client")
        # The agent of one small client should not walk through a large one's chats.
        single = len(clients) <= 1 and theirs.query.has_filters() and not narrowed(request)
        return cases.filter(client__in=clients) if single else cases

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        cases = self.get_queryset(request)
        return cases.filter(pk__in=_case_ids(cases, [object_id])).order_by("-active_at").first()

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[CaseList]:
        return CaseList

    def get_list_filter(self, request: HttpRequest) -> list[Any]:
        return [("client", ClientFilter), "status", RatingFilter, ("active_at", DateFilter)]

    def get_ordering(self, request: HttpRequest) -> list[str]:
        return ["-active_at"]

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Case], search_term: str
    ) -> tuple[QuerySet[Case], bool]:
        return searching.matching(queryset, search_term) if search_term else queryset, False

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        return lookup in LOOKUPS

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm(access.READ_ALL) or access.may_answer(request.user)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_erase_permission(self, request: HttpRequest) -> bool:
        return may(request, "delete", Session)

    @admin.display(description="first words")
    def first_words(self, case: Case) -> str:
        try:
            return format_html("<bdi>{}</bdi>", case.details.title or "(no words)")
        except crypto.LostKey:
            return "(encrypted with a lost key)"

    @admin.display(description="client")
    def chat(self, case: Case) -> str:
        return case.client.name

    @admin.display(description="visitor")
    def visitor(self, case: Case) -> str:
        return case.tag or f"Visitor {str(case.pk)[:6]}"

    @admin.display(description="last message", ordering="active_at")
    def time(self, case: Case) -> Any:
        return case.active_at

    @admin.display(description="status")
    def state(self, case: Case) -> str:
        markup = '<span class="chatweb-status {}">{}</span>'
        return format_html(markup, case.status, case.get_status_display())

    @admin.display(description="agent")
    def person(self, case: Case) -> str:
        return format_html("<bdi>{}</bdi>", case.agent_name)

    @admin.display(description="rating")
    def rated(self, case: Case) -> str:
        return format_html("<span>{}</span>", "" if case.rating is None else RATINGS[case.rating])

    def action_checkbox(self, obj: Case) -> SafeString:
        markup = (
            '<input type="checkbox" name="{}" value="{}" class="action-select" aria-label="{}">'
        )
        return format_html(markup, ACTION_CHECKBOX_NAME, obj.pk, f"Select: {self.visitor(obj)}")

    @method_decorator(sensitive_post_parameters("q"))
    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if "q" in request.POST and self.has_view_permission(request):
            params = request.GET.copy()
            params.pop("p", None)
            params["q"] = searching.seal(request.POST["q"])
            return redirect(f"{request.path}?{params.urlencode()}")
        return super().changelist_view(request, extra_context)

    def response_action(self, request: HttpRequest, queryset: QuerySet[Case], **more: Any) -> Any:
        form = request.POST.copy()
        ids = _case_ids(self.get_queryset(request), form.getlist(ACTION_CHECKBOX_NAME))
        form.setlist(ACTION_CHECKBOX_NAME, list(map(str, ids)))
        request.POST = form  # type: ignore[assignment]
        return super().response_action(request, queryset, **more)

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        if not self.has_view_permission(request) or request.method == "POST":
            raise PermissionDenied
        if (case := self.get_object(request, object_id)) is None:
            gone = "That conversation is private, erased, or of a client that is not yours."
            self.message_user(request, gone, "warning")
            return redirect("admin:chatweb_conversations_conversation_changelist")
        details = case.details
        session = Session.objects.filter(pk=case.session_id).first()
        return self._page(
            request,
            "transcript",
            title=details.title or "Conversation",
            case=case,
            details=details,
            visitor=self.visitor(case),
            profile=[(name, _plain(value)) for name, value in details.profile.items()],
            rating=RATINGS.get(case.rating),
            kept_until=case.kept_until or (session and session.expires_at),
            lines=list(_shown(case)),
            inbox=_inbox_link(request, case),
            may_erase=self.has_erase_permission(request),
        )

    @admin.action(description="Export as JSON", permissions=["view"])
    def export_json(self, request: HttpRequest, queryset: QuerySet[Case]) -> Any:
        return self._export(request, queryset, exports.as_json, "Exported as JSON.")

    @admin.action(description="Export as CSV", permissions=["view"])
    def export_csv(self, request: HttpRequest, queryset: QuerySet[Case]) -> Any:
        return self._export(request, queryset, exports.as_csv, "Exported as CSV.")

    @admin.action(description="Erase everything about this visitor", permissions=["erase"])
    def erase_visitor(self, request: HttpRequest, queryset: QuerySet[Case]) -> Any:
        cases = list(queryset[: MAX_ERASED + 1])
        if not 0 < len(cases) <= MAX_ERASED:
            self.message_user(request, f"Choose 1 to {MAX_ERASED} conversations.", "error")
            return None
        visitors = {(c.tag or c.session_id or c.pk, c.client_id): c for c in cases}.values()
        others = erasing.others_with_their_tags(cases, access.read_by(request.user))
        if request.POST.get("post") != "yes":
            names = [(self.visitor(case), case.client) for case in visitors]
            title = "Erase everything about " + (
                "these visitors?" if names[1:] else "this visitor?"
            )
            return self._page(
                request, "erase", title=title, cases=cases, names=names, others=others
            )
        also_in = [other.pk for other in others if str(other.pk) in request.POST.getlist("also_in")]
        with transaction.atomic():
            history.log(request, queryset, "Erased the visitor.", DELETION, Conversation)
            erasing.erase_visitors(cases, also_in)
        self.message_user(request, f"Visitors erased: {len(visitors)}.")
        return None

    def _export(
        self,
        request: HttpRequest,
        cases: QuerySet[Case],
        write: Callable[[Iterable[Case]], HttpResponse],
        logged: str,
    ) -> HttpResponse | None:
        if cases[: MAX_EXPORTED + 1].count() > MAX_EXPORTED:
            problem = f"Export at most {MAX_EXPORTED} transcripts at a time."
            self.message_user(request, problem, "error")
            return None
        history.log(request, cases, logged, model=Conversation)
        return write(cases)

    def _page(self, request: HttpRequest, name: str, **context: Any) -> TemplateResponse:
        request.current_app = self.admin_site.name
        context |= self.admin_site.each_context(request) | {"opts": self.opts}
        context["preserved_filters"] = self.get_preserved_filters(request)
        return TemplateResponse(request, f"chatweb/admin/{name}.html", context)


def _case_ids(cases: QuerySet[Case], given: list[str]) -> list[UUID]:
    """An id is a case's or else a conversation's. They differ after the visitor has cleared it."""
    ids = set()
    for text in given:
        with contextlib.suppress(ValueError):
            ids.add(UUID(text))
    own = set(cases.filter(pk__in=ids).values_list("pk", flat=True))
    return [*own, *cases.filter(conversation__in=ids - own).values_list("pk", flat=True)]


def _shown(case: Case) -> Iterator[dict[str, Any]]:
    for line in case.readable_lines():
        entry = lines.entry(line)
        yield {
            "message": entry.message,
            "note": line.note,
            "speaker": wording.speaker(entry.message),
            "text": wording.summary(entry.message),
            "comment": wording.comment(entry),
        }


def _plain(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _inbox_link(request: HttpRequest, case: Case) -> str:
    if access.answered_by(request.user).filter(pk=case.client_id).exists():
        # A host project may leave the inbox out.
        with contextlib.suppress(NoReverseMatch):
            return f"{reverse('admin:chatweb_inbox')}?case={case.pk}"
    return ""
