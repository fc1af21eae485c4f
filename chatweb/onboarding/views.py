"""The three screens. A script gets JSON for a form, so that its page keeps keys and files."""

import uuid
from typing import Any
from urllib.parse import urlsplit

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.views.decorators.http import require_POST

from chatweb.clients import links
from chatweb.clients.admin import handoff
from chatweb.clients.admin.widgets import copyable
from chatweb.clients.models import ChatClient
from chatweb.knowledge import indexing
from chatweb.knowledge.models import Collection
from chatweb.permissions import may
from chatweb.sites.models import Site
from chatweb.sites.progress import progress as site_progress

from . import building
from .access import may_set_up
from .answers_form import HISTORY, WHO, AnswersForm, ModelsForm
from .look_form import LookForm
from .models import Draft
from .providers import PROVIDERS
from .site_form import SiteForm

STEPS = ["Your site", "Who answers", "Go live"]


def enter(request: HttpRequest) -> HttpResponse:
    if "client" in request.GET:
        return _live(request)
    if not may_set_up(request):
        raise PermissionDenied
    # With the id in the browser's history, Back leads to this run and not to a second one.
    return redirect("admin:chatweb_setup_site", uuid.uuid4())


def site(request: HttpRequest, pk: uuid.UUID) -> HttpResponse:
    draft = _draft(request, pk)
    form = SiteForm(draft, *_sent(request))
    if form.is_valid():
        form.save()
        return _go(request, reverse("admin:chatweb_setup_answers", args=[pk]))
    if _wants_json(request):
        return _errors(form, unread=form.is_unread)
    return _screen(request, 1, "site", "What should the chat know?", form=form, draft=draft)


def answers(request: HttpRequest, pk: uuid.UUID) -> HttpResponse:
    draft = _draft(request, pk)
    if draft._state.adding:
        return _go(request, reverse("admin:chatweb_setup_site", args=[pk]))
    form = AnswersForm(draft, request, *_sent(request))
    if form.is_valid():
        chats = admin.site.get_model_admin(ChatClient)
        log = chats.log_change if draft.client() else chats.log_addition
        client = building.build(draft, form.answerer, form.cleaned_data["history"])
        log(request, client, "Set up.")
        return _go(request, _live_path(client))
    if _wants_json(request):
        return _errors(form)
    own = {name: provider.address for name, provider in PROVIDERS.items() if provider.is_own}
    context = {"form": form, "draft": draft, "who": WHO, "history": HISTORY, "own_servers": own}
    return _screen(request, 2, "answers", "Who answers?", **context)


@require_POST
def models(request: HttpRequest, pk: uuid.UUID) -> HttpResponse:
    form = ModelsForm(_draft(request, pk), request, request.POST)
    return JsonResponse({"models": form.found}) if form.is_valid() else _errors(form)


def progress(request: HttpRequest) -> HttpResponse:
    context = _state(request, _client(request))
    return TemplateResponse(request, "chatweb/setup/progress.html", context)


def _live(request: HttpRequest) -> HttpResponse:
    client, may_change = _client(request), may(request, "change", ChatClient)
    if request.method == "POST" and not may_change:
        raise PermissionDenied
    # A copy, since a form that fails leaves its values in the instance.
    form = LookForm(*_sent(request), instance=_client(request))
    if form.is_valid():
        form.save(commit=False).save(update_fields=list(form.fields))
        admin.site.get_model_admin(ChatClient).log_change(request, client, "Changed the look.")
        return _go(request, _live_path(client))
    if _wants_json(request):
        return _errors(form)
    drafts = Draft.objects.filter(client_id=client.pk, owner=request.user.pk)
    return _screen(
        request,
        3,
        "live",
        "Your chat is ready",
        form=may_change and form,
        draft=drafts.only("pk").first(),
        script_tag=copyable(links.script_tag(request, client=client.pk)),
        is_local=urlsplit(links.base_url(request)).hostname in ("localhost", "127.0.0.1", "::1"),
        readers=HISTORY[client.history][0],
        warnings=list(handoff.warnings(client)),
        **_state(request, client),
    )


def _state(request: HttpRequest, client: ChatClient) -> dict[str, Any]:
    collection = client.gateway.collection if may(request, "view", Collection) else None
    if collection is None:
        return {"client": client}
    sites = Site.objects.filter(collection=collection) if may(request, "view", Site) else ()
    return {
        "client": client,
        "collection": collection,
        "files": collection.documents.filter(url="").count(),
        "imports": [site_progress(site) for site in sites],
        "index": indexing.status(collection.pk),
    }


def _client(request: HttpRequest) -> ChatClient:
    if not may(request, "view", ChatClient):
        raise PermissionDenied
    try:
        return get_object_or_404(ChatClient, pk=request.GET.get("client"))
    except ValidationError:
        raise Http404 from None


def _draft(request: HttpRequest, pk: uuid.UUID) -> Draft:
    if not may_set_up(request):
        raise PermissionDenied
    assert request.user.pk is not None
    draft = Draft.objects.filter(pk=pk).first() or Draft(pk=pk, owner_id=request.user.pk)
    if draft.owner_id != request.user.pk:
        raise Http404
    return draft


def _live_path(client: ChatClient) -> str:
    return f"{reverse('admin:chatweb_setup')}?client={client.pk}"


def _sent(request: HttpRequest) -> tuple[Any, ...]:
    return (request.POST, request.FILES) if request.method == "POST" else ()


def _wants_json(request: HttpRequest) -> bool:
    return request.method == "POST" and not request.accepts("text/html")


def _go(request: HttpRequest, path: str) -> HttpResponse:
    return JsonResponse({"next": path}) if _wants_json(request) else redirect(path)


def _errors(form: forms.BaseForm, **more: object) -> JsonResponse:
    errors = {name: " ".join(map(str, found)) for name, found in form.errors.items()}
    return JsonResponse({"errors": errors, **more}, status=400)


def _screen(request: HttpRequest, step: int, name: str, title: str, **context: Any) -> HttpResponse:
    own = {"title": title, "steps": STEPS, "step": step, "is_nav_sidebar_enabled": False}
    context = admin.site.each_context(request) | own | context
    return TemplateResponse(request, f"chatweb/setup/{name}.html", context)
