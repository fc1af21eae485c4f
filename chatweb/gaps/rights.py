"""Who may do what about missed questions and checks."""

from django.http import HttpRequest

from chatweb.clients.models import ChatClient
from chatweb.conversations import access
from chatweb.knowledge.models import Collection, Document
from chatweb.permissions import may


def may_list(request: HttpRequest) -> bool:
    return request.user.has_perm(access.READ_ALL) or access.may_answer(request.user)


def may_write(request: HttpRequest) -> bool:
    """An answer begins a document or changes one."""
    return may_change_checks(request) and may(request, "add", Document)


def may_dismiss(request: HttpRequest, client: ChatClient) -> bool:
    return may_write(request) or access.answered_by(request.user).filter(pk=client.pk).exists()


def may_change_checks(request: HttpRequest) -> bool:
    return may(request, "view", Collection) and may(request, "change", Document)
