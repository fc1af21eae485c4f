"""The preview's two calls: a session to chat in, and what happened in its turns."""

from datetime import timedelta
from uuid import UUID

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, JsonResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from django.utils import timezone
from django.views.decorators.http import require_GET, require_POST

from chatweb import admin_pages
from chatweb.clients.models import ChatClient, Session, meter
from chatweb.clients.preview import may_try
from chatweb.conversations.storage import checkpoints

from .explaining import explanations

TRIAL_SECONDS = 2 * 3600
TRIALS_PER_HOUR = 60


@require_POST
def begin(request: HttpRequest, pk: UUID) -> JsonResponse:
    """A login has one trial of each client. `anew` ends it, and gives another."""
    client, session = _find(request, pk)
    if session and "anew" not in request.POST:
        until = timezone.now() + timedelta(seconds=TRIAL_SECONDS)
        Session.objects.active().filter(pk=session.pk).update(expires_at=until)
        return JsonResponse({"key": session.access_key})
    try:
        with transaction.atomic():
            meter.charge([meter.Quota(f"trials of {request.user.pk}", TRIALS_PER_HOUR)])
            if session:
                Session.objects.revoke(Session.objects.filter(pk=session.pk))
            session = Session.objects.open(client, expires=TRIAL_SECONDS, trial=True)
    except meter.OverQuota as over:
        return JsonResponse({"problem": f"Too many test chats in an hour. {over}"}, status=429)
    request.session[_name(client)] = str(session.pk)
    return JsonResponse({"key": session.access_key})


@require_GET
def explain(request: HttpRequest, pk: UUID) -> JsonResponse:
    """Only of this login's own trial, so it is no way to read anybody else's chat."""
    _, session = _find(request, pk)
    conversations = session.conversations.filter(deleted=False) if session else []
    traces = [t for row in conversations for t in checkpoints.load(row.pk).head.ledger.traces]
    return JsonResponse({"explanations": explanations(request, traces)})


def _find(request: HttpRequest, pk: UUID) -> tuple[ChatClient, Session | None]:
    if not may_try(request):
        raise PermissionDenied
    client = get_object_or_404(ChatClient, pk=pk)
    trials = Session.objects.active().filter(client=client, trial=True)
    return client, trials.filter(pk__in=[request.session.get(_name(client))]).first()


def _name(client: ChatClient) -> str:
    return f"chatweb trial {client.pk}"


def _routes() -> list[URLPattern]:
    view = admin.site.admin_view
    return [
        path("chatweb/trial/<uuid:pk>/", view(begin), name="chatweb_trial"),
        path("chatweb/trial/<uuid:pk>/explain/", view(explain), name="chatweb_trial_explain"),
    ]


admin_pages.add_routes(_routes)
