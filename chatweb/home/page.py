"""The first page: a card for each chat that the user has to do with."""

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import Case, QuerySet, When
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse

from chatweb.clients.models import ChatClient, DailyCount
from chatweb.conversations import access
from chatweb.permissions import may

from . import facts, places
from .cards import Overview

PER_PAGE = 24


def sees_chats(request: HttpRequest) -> bool:
    return _sees_all(request) or access.may_answer(request.user)


def show(request: HttpRequest) -> HttpResponse:
    if not sees_chats(request):
        raise PermissionDenied
    return index(request)


def index(request: HttpRequest) -> HttpResponse:
    """The stand-alone admin's, which is where all staff land."""
    context = admin.site.each_context(request)
    allowed = places.read(context["available_apps"])
    answered = set(access.answered_by(request.user).values_list("pk", flat=True))
    waiting = facts.waiting(request.user, answered)
    calling_first = Case(When(pk__in=list(waiting), then=0), default=1)
    chats = _chats(request).select_related("gateway").order_by(calling_first, "created_at", "pk")
    page = Paginator(chats, PER_PAGE).get_page(request.GET.get("page"))
    overview = Overview(request, allowed, list(page))
    nobody = facts.Tally(0, None)
    context |= {
        "title": "Your chats",
        "page": page,
        "cards": [
            overview.card(chat, waiting.get(chat.pk, nobody) if chat.pk in answered else None)
            for chat in page
        ],
        "problems": overview.other_problems(),
        "sees_all": _sees_all(request),
        "inbox": places.url(allowed, "chatweb_inbox"),
        "setup": places.url(allowed, "chatweb_setup"),
    }
    return TemplateResponse(request, "chatweb/admin/home.html", context)


def _sees_all(request: HttpRequest) -> bool:
    """Each of these rights shows every chat's name on some other page."""
    lists_them = may(request, "view", ChatClient) or may(request, "view", DailyCount)
    return lists_them or request.user.has_perm(access.READ_ALL)


def _chats(request: HttpRequest) -> QuerySet[ChatClient]:
    return ChatClient.objects.all() if _sees_all(request) else access.answered_by(request.user)
