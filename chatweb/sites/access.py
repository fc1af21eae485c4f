"""What staff may do with websites. An import writes documents, so it takes their permissions."""

from django.http import HttpRequest

from chatweb.knowledge.models import Collection, Document
from chatweb.permissions import may

from .models import Site


def may_add(request: HttpRequest) -> bool:
    return _may_both(request, "add") and may(request, "view", Collection)


def may_change(request: HttpRequest) -> bool:
    return _may_both(request, "change")


def may_delete(request: HttpRequest) -> bool:
    return _may_both(request, "delete")


def _may_both(request: HttpRequest, action: str) -> bool:
    return may(request, action, Site) and may(request, action, Document)
