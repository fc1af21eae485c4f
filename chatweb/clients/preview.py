"""Who may chat in the admin's preview."""

from django.http import HttpRequest

from chatweb.permissions import may

from .models import ChatClient, Session


def may_try(request: HttpRequest) -> bool:
    """The same as for “Open chat”: it spends the owner's money and runs their tools."""
    return may(request, "change", ChatClient) and may(request, "add", Session)
