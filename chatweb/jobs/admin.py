from typing import Any

from django.contrib import admin
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.timesince import timesince, timeuntil

from .models import Job
from .queue import kinds, news


class FailingFilter(admin.SimpleListFilter):
    title = "state"
    parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("failing", "Failing or stuck")]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.failing() if self.value() == "failing" else queryset


@admin.register(Job)
class JobAdmin(admin.ModelAdmin[Job]):
    """Shows no payload: it may hold what a visitor said."""

    actions = ["try_now"]
    fields = ("label", "name", "tries", "next_try", "last_error", "created_at")
    list_display = ["label", "tries", "next_try", "last_error"]
    list_filter = [FailingFilter]
    ordering = ["-tries", "pk"]
    show_facets = admin.ShowFacets.NEVER

    def get_queryset(self, request: HttpRequest) -> QuerySet[Job]:
        return super().get_queryset(request).defer("sealed_payload")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Job | None = None) -> bool:
        return False

    def has_retry_permission(self, request: HttpRequest) -> bool:
        return super().has_change_permission(request)

    @admin.action(description="Try now", permissions=["retry"])
    def try_now(self, request: HttpRequest, queryset: QuerySet[Job]) -> None:
        count = queryset.filter(lease="").update(due_at=timezone.now())
        transaction.on_commit(news.set)
        self.message_user(request, f"Due now: {count}. Running jobs are left alone.")

    @admin.display(description="job", ordering="name")
    def label(self, job: Job) -> str:
        return kinds[job.name].label if job.name in kinds else f"{job.name} (unknown)"

    @admin.display(description="next try", ordering="due_at")
    def next_try(self, job: Job) -> str:
        if job.due_at is None:
            return "Given up"
        if job.started_at:
            return f"Running for {timesince(job.started_at)}"
        seconds = (job.due_at - timezone.now()).total_seconds()
        if abs(seconds) < 60:
            return "Within a minute"
        return f"In {timeuntil(job.due_at)}" if seconds > 0 else f"{timesince(job.due_at)} late"
