"""Who may set a chat up: whoever could make the same things one by one."""

from django.http import HttpRequest

from chatweb.clients.models import ChatClient, Gateway
from chatweb.knowledge.models import Collection, Document
from chatweb.permissions import may
from chatweb.sites.models import Site

NEEDED = [
    *(("add", model) for model in (ChatClient, Gateway, Collection, Document, Site)),
    ("change", ChatClient),
    *(("view", model) for model in (Collection, Document, Site)),
]


def may_set_up(request: HttpRequest) -> bool:
    return all(may(request, action, model) for action, model in NEEDED)
