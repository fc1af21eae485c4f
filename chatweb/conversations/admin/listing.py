"""The list of cases: its filters, its pages, and why it is empty."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.views.main import PAGE_VAR, ChangeList
from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpRequest
from django.urls import reverse

from chatweb.conversations import access
from chatweb.conversations.models import Case

from .searching import SearchForm

RATINGS = {True: "Good", False: "Bad"}
MAX_PAGE = 1_000_000


def narrowed(request: HttpRequest) -> bool:
    """By something that SQLite would pass over for the client's index, given the chance."""
    return bool(request.GET.get("q") or request.GET.get("status__exact"))


class ClientFilter(admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> Any:
        return list(access.read_by(request.user).values_list("pk", "name"))

    def queryset(self, request: HttpRequest, queryset: QuerySet[Case]) -> Any:
        if not (self.used_parameters and narrowed(request)):
            return super().queryset(request, queryset)
        same: Any = super().queryset(request, Case.objects.filter(pk=OuterRef("pk")))
        return queryset.filter(Exists(same))

    def has_output(self) -> bool:
        # Django ignores the parameter of a filter that it does not show.
        return bool(self.used_parameters) or super().has_output()


class RatingFilter(admin.SimpleListFilter):
    title = parameter_name = "rating"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("good", "Good"), ("bad", "Bad"), ("none", "Not rated")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Case]) -> QuerySet[Case]:
        ratings = {"good": True, "bad": False, "none": None}
        if (chosen := self.value()) is None:
            return queryset
        if chosen not in ratings:
            raise IncorrectLookupParameters
        return queryset.filter(rating=ratings[chosen])


class DateFilter(admin.DateFieldListFilter):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.title = "last message"


class CaseList(ChangeList):
    """Counts nothing, so a page costs the same however many cases are stored."""

    search_form_class = SearchForm

    def __init__(self, request: HttpRequest, model: Any, *args: Any) -> None:
        super().__init__(request, Case, *args)
        self.title = "Conversations"

    def get_filters_params(self, params: Any = None) -> Any:
        found = super().get_filters_params(params)
        # Older links name the client through the session, which a case may outlive.
        if "session__client__id__exact" in found:
            found["client__id__exact"] = found.pop("session__client__id__exact")
        return found

    def get_results(self, request: HttpRequest) -> None:
        if not 1 <= self.page_num <= MAX_PAGE:
            raise IncorrectLookupParameters
        size = self.list_per_page
        start = (self.page_num - 1) * size
        rows = list(self.queryset[start : start + size + 1])
        self.result_list, self.result_count = rows[:size], len(rows)
        self.previous_page = self._page(-1) if start else ""
        self.next_page = self._page(1) if len(rows) > size else ""
        self.multi_page = bool(self.previous_page or self.next_page)
        self.show_admin_actions, self.can_show_all = bool(rows), False
        self.show_full_result_count, self.full_result_count = False, None
        self.why_empty = "" if rows else self._why_empty(request)

    def url_for_result(self, result: Any) -> str:
        site = self.model_admin.admin_site.name
        return reverse(
            "admin:chatweb_conversations_conversation_change", args=[result.pk], current_app=site
        )

    def _page(self, step: int) -> str:
        return self.get_query_string({PAGE_VAR: self.page_num + step})

    def _why_empty(self, request: HttpRequest) -> str:
        clients = access.read_by(request.user)
        if not clients.exists():
            if request.user.has_perm(access.READ_ALL):
                return "There are no clients yet, so nobody can chat."
            return "No clients are assigned to you. Ask the owner to name you as a client's agent."
        if self.page_num > 1:
            return "There are no more conversations."
        chosen = clients
        if wanted := self.get_filters_params().get("client__id__exact"):
            chosen = clients.filter(pk__in=wanted)
        if self.root_queryset.filter(**{"client__in": chosen} if wanted else {}).exists():
            return "No conversation matches. Search finds whole words, and all of them must occur."
        if not chosen.exists():
            return "No conversation matches."
        if chosen.filter(history="review").exists():
            return "Nothing has been said since review was turned on, or it is no longer kept."
        return (
            "These chats are private, and nobody has asked for a person. Staff can read a chat "
            "once its visitor asks for one, or if the client's history is set to “Review”."
        )
