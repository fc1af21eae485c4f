"""The checks on a collection's page."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.core.exceptions import BadRequest, PermissionDenied, ValidationError
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.views.decorators.http import require_POST

from chatweb.knowledge.models import Collection, Document
from chatweb.permissions import may

from . import checking, rights
from .forms import CheckForm
from .models import MAX_QUESTION, Check


def may_see(request: HttpRequest) -> bool:
    return may(request, "view", Collection) and may(request, "view", Document)


def panel(request: HttpRequest, collection: Collection) -> dict[str, Any]:
    rows = Check.objects.filter(checklist=collection.pk).order_by("-broken_at", "question")
    checks = list(rows.annotate(due=F("checklist__revision")))
    return {
        "collection": collection,
        "checks": {state: [c for c in checks if c.state == state] for state in Check.State.values},
        "total": len(checks),
        "running": any(check.revision < check.due for check in checks),
        "may_change": rights.may_change_checks(request),
        "longest": MAX_QUESTION,
    }


def results(request: HttpRequest, pk: UUID) -> HttpResponse:
    """For the page's script, while the checks are running."""
    if not may_see(request):
        raise PermissionDenied
    context = panel(request, get_object_or_404(Collection, pk=pk))
    return TemplateResponse(request, "chatweb/gaps/check_results.html", context)


@require_POST
def act(request: HttpRequest, pk: UUID) -> HttpResponse:
    if not rights.may_change_checks(request):
        raise PermissionDenied
    collection = get_object_or_404(Collection, pk=pk)
    if "question" in request.POST:
        _add(request, collection)
    elif "rerun" in request.POST:
        checking.rerun(collection.pk)
    else:
        _change(request, collection)
    page = reverse("admin:chatweb_knowledge_collection_change", args=[pk])
    # Messages are at the top of the page.
    return redirect(page if messages.get_messages(request) else f"{page}#chatweb-checks")


def _add(request: HttpRequest, collection: Collection) -> None:
    form = CheckForm(request.POST)
    try:
        if not form.is_valid():
            raise ValidationError(form.errors["question"].as_data())
        checking.add(collection, form.cleaned_data["question"])
    except ValidationError as error:
        messages.error(request, f"The check was not added. {' '.join(error.messages)}")


def _change(request: HttpRequest, collection: Collection) -> None:
    # With the answer that the owner saw, which a run may have replaced since.
    pk, _, digest = (request.POST.get("remove") or request.POST.get("accept", "")).partition(":")
    if not (pk.isdecimal() and len(pk) < 19):
        raise BadRequest("The form names no check.")
    checks = Check.objects.filter(checklist=collection.pk, pk=int(pk))
    if "remove" in request.POST:
        checks.delete()
    elif check := checks.exclude(found="").filter(found_digest=digest).first():
        checking.accept(check)
    else:
        messages.warning(request, "That check has changed meanwhile. Look at it again.")
