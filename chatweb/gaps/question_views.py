"""The list of missed questions, and what staff do about a group of them."""

from datetime import timedelta
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import BadRequest, PermissionDenied, ValidationError
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.http import urlencode
from django.views.decorators.http import require_POST

from chatweb.clients.models import ChatClient, Gateway
from chatweb.conversations import access
from chatweb.knowledge.models import Document
from chatweb.knowledge.terms import heading_term
from chatweb.permissions import may

from . import answers, checking, counts, misses, rights
from .forms import MAX_WORDINGS, AnswerForm, LinesForm
from .grouping import grouped
from .wordings import Group, Wording, wordings_of

PAGE_SIZE = 20
COUNTED_DAYS = 30


def show(request: HttpRequest) -> HttpResponse:
    if not rights.may_list(request):
        raise PermissionDenied
    clients = list(access.read_by(request.user).order_by("name"))
    missed = counts.missed_questions(clients)
    if request.GET.get("client"):
        client = _client(request)
    elif clients:
        client = max(clients, key=lambda c: (missed.get(c.pk, 0), c.history == "review"))
    else:
        return _page(request, "questions")
    context: dict[str, Any] = {
        "client": client,
        "tabs": [(each, missed.get(each.pk, 0)) for each in clients],
        "may_change_client": may(request, "change", ChatClient),
    }
    if client.history != "review":
        return _page(request, "questions", **context, counted=_counted(client), days=COUNTED_DAYS)
    found = grouped(client)
    return _page(
        request,
        "questions",
        **context,
        found=found,
        missed=missed.get(client.pk, 0),
        page=Paginator(found.groups, PAGE_SIZE).get_page(request.GET.get("page")),
        latest=misses.LATEST,
        notices_unanswered=answers.collections_of(client).exists(),
        may_write=rights.may_write(request),
        may_dismiss=rights.may_dismiss(request, client),
        # Only the ids of lines, for a button that undoes a dismissal.
        dismissed=request.session.pop(f"chatweb_dismissed_{client.pk}", ""),
    )


@require_POST
def dismiss(request: HttpRequest) -> HttpResponse:
    client, form = _client(request), LinesForm(request.POST)
    if not rights.may_dismiss(request, client):
        raise PermissionDenied
    if not form.is_valid():
        raise BadRequest("The form names no missed questions.")
    if "undo" in request.POST:
        misses.reopen(client, form.cleaned_data["lines"])
    else:
        misses.settle(client, form.cleaned_data["lines"])
        request.session[f"chatweb_dismissed_{client.pk}"] = form["lines"].data
    return _back(request, client)


def answer(request: HttpRequest) -> HttpResponse:
    client = _client(request)
    if not rights.may_write(request):
        raise PermissionDenied
    collections = answers.collections_of(client)
    context: dict[str, Any] = {
        "title": "Write the answer",
        "client": client,
        "collections": collections,
        "back": _list_path(request, client),
        "may_change_gateway": may(request, "change", Gateway),
    }
    if request.method == "POST":
        form = AnswerForm(collections, request.POST)
        valid, shown = form.is_valid(), set(form.cleaned_data.get("lines", ()))
        wordings = wordings_of(miss for miss in misses.read(client) if miss.line in shown)
        left = set(request.POST.getlist("leave"))
        if valid and _save(request, client, form, [w for w in wordings if w.key in left]):
            return _back(request, client)
        context |= {"group": Group(wordings) if wordings else None, "left": left}
        offer = form.has_error("__all__", "repeated") or "replace" in request.POST
        return _page(request, "answer", **context, form=form, offer_replace=offer)
    line = request.GET.get("line", "")
    group = next((g for g in grouped(client).groups if line in g.ids.split(",")), None)
    if group is None:
        messages.warning(request, "That question is no longer in the list.")
        return _back(request, client)
    others = "\n".join(wording.text for wording in group.wordings[1 : MAX_WORDINGS + 1])
    initial = {"lines": group.ids, "question": group.question, "wordings": others}
    form = AnswerForm(collections, initial=initial)
    return _page(request, "answer", **context, form=form, group=group)


def _save(request: HttpRequest, client: ChatClient, form: AnswerForm, left: list[Wording]) -> bool:
    """`left` are the wordings that ask something else, and so stay in the list."""
    data = form.cleaned_data
    collection = data["collection"]
    strays = {wording.key for wording in left}
    kept = (text for text in data["wordings"] if heading_term(text) not in strays)
    questions = list(dict.fromkeys([data["question"], *kept]))
    try:
        checking.require_room(collection, questions)
        passage = answers.write(collection, data["question"], data["answer"], data["replace"])
    except ValidationError as error:
        form.add_error(None, error)
        return False
    with transaction.atomic():
        checking.keep(collection, questions, passage)
        misses.settle(client, set(data["lines"]) - {m.line for w in left for m in w.misses})
        documents = admin.site.get_model_admin(Document)
        documents.log_change(request, passage.document, "Answered a missed question.")
    checks = reverse("admin:chatweb_knowledge_collection_change", args=[collection.pk])
    said = 'The answer is in “{}”. <a href="{}#chatweb-checks">See its checks</a>.'
    messages.success(request, format_html(said, collection, checks))
    return True


def _client(request: HttpRequest) -> ChatClient:
    if not rights.may_list(request):
        raise PermissionDenied
    try:
        return get_object_or_404(access.read_by(request.user), pk=request.GET.get("client"))
    except ValidationError:
        raise Http404("No chat has this id.") from None


def _counted(client: ChatClient) -> dict[str, int]:
    days = client.daily_counts.filter(day__gt=timezone.now().date() - timedelta(COUNTED_DAYS))
    names = ("messages", "unanswered", "bad_ratings")
    return days.aggregate(**{f"all_{name}": Sum(name, default=0) for name in names})


def _back(request: HttpRequest, client: ChatClient) -> HttpResponse:
    return redirect(_list_path(request, client))


def _list_path(request: HttpRequest, client: ChatClient) -> str:
    page = request.GET.get("page")
    place = {"client": str(client.pk)} | ({"page": page} if page else {})
    return f"{reverse('admin:chatweb_gaps')}?{urlencode(place)}"


def _page(request: HttpRequest, template: str, **context: Any) -> HttpResponse:
    context = admin.site.each_context(request) | {"title": "Missed questions"} | context
    return TemplateResponse(request, f"chatweb/gaps/{template}.html", context)
