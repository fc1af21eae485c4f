"""What the page's JSON views share: who may call, how input is read and how they refuse."""

import functools
from collections.abc import Callable
from typing import Any
from uuid import UUID

import msgspec
from django.contrib import admin
from django.contrib.auth.decorators import login_not_required
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_protect
from django.views.decorators.http import require_http_methods

from chatweb.conversations import access
from chatweb.conversations.models import Case
from chatweb.conversations.rules.refusals import Refused, refusing_on_storage_errors

View = Callable[..., HttpResponse]

# The page tries again after a 503, and after no other refusal.
STATUSES = {
    "bad_request": 400,
    "logged_out": 401,
    "no_access": 403,
    "not_found": 404,
    "storage": 503,
    "restarting": 503,
}


def call(method: str) -> Callable[[View], View]:
    """Like `admin_view`, but it answers in JSON where that redirects to the login."""

    def decorate(view: View) -> View:
        @functools.wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            try:
                with refusing_on_storage_errors():
                    _admit(request)
                    return view(request, **arguments)
            except msgspec.DecodeError as error:
                refusal = Refused("bad_request", f"The request is malformed: {error}")
            except Refused as refused:
                refusal = refused
            body = {"code": refusal.code, "message": refusal.message}
            return answer(body, STATUSES.get(refusal.code, 409))

        checked = never_cache(require_http_methods([method])(csrf_protect(guarded)))
        # The conversation's owner writes on another connection, and must not wait for ours.
        return transaction.non_atomic_requests(login_not_required(checked))

    return decorate


def answer(body: object, status: int = 200) -> HttpResponse:
    return HttpResponse(msgspec.json.encode(body), "application/json", status)


def find(user: Any, id: UUID) -> Case:
    cases = Case.objects.readable().filter(client__in=access.answered_by(user))
    case = cases.select_related("client__gateway").filter(pk=id).first()
    if case is None:
        raise Refused("not_found", "This conversation has been erased, or is not yours to answer.")
    return case


def _admit(request: HttpRequest) -> None:
    if not admin.site.has_permission(request):
        raise Refused("logged_out", "You are no longer logged in.")
    if not access.may_answer(request.user):
        raise Refused("no_access", "You may no longer answer chats.")
