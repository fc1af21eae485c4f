"""What the request's key may reach."""

from typing import TypeVar
from uuid import UUID

from django.db.models import Model, QuerySet
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request

from chatweb.clients.models import ApiKey, ChatClient
from chatweb.clients.models.api_key import Scope

Rows = TypeVar("Rows", bound=QuerySet[Model])


def require(request: Request, *scopes: Scope, to: str = "") -> None:
    if missing := [f"“{scope}”" for scope in scopes if not _key(request).has(scope)]:
        names = f"scope{'s' * (len(missing) > 1)} {' and '.join(missing)}"
        raise PermissionDenied(f"This API key needs the {names}{to and f' to {to}'}.")


def require_all_clients(request: Request, to: str) -> None:
    if _key(request).limited:
        raise PermissionDenied(f"This API key is limited to some clients, so it cannot {to}.")


def client_ids(request: Request) -> list[UUID] | None:
    """None stands for all."""
    return _key(request).client_ids()


def within(request: Request, rows: Rows, field: str = "client") -> Rows:
    ids = client_ids(request)
    return rows if ids is None else rows.filter(**{f"{field}__in": ids})


def clients(request: Request) -> QuerySet[ChatClient]:
    return within(request, ChatClient.objects.all(), "pk")


def _key(request: Request) -> ApiKey:
    assert isinstance(request.auth, ApiKey)
    return request.auth
