from typing import Any

from django.http import HttpRequest

from chatweb.clients.models import ChatClient, Gateway, Session
from chatweb.permissions import may


class BriefDeletion:
    """Django's confirmation page would load and list every session and message."""

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        chosen = list(objs)
        gateways = [item for item in chosen if isinstance(item, Gateway)]
        clients = [item for item in chosen if isinstance(item, ChatClient)]
        dependent = list(ChatClient.objects.filter(gateway__in=gateways))
        clients += dependent
        sessions = Session.objects.filter(client__in=clients).count() if clients else len(chosen)
        counts = {
            "gateways": len(gateways),
            "clients": len(clients),
            "sessions, with their conversations": sessions if clients or not gateways else 0,
        }
        cascades = {ChatClient: dependent, Session: clients and sessions}
        lacking = {
            model._meta.verbose_name
            for model, goes in cascades.items()
            if goes and not may(request, "delete", model)
        }
        names = [str(item) for item in (*chosen, *dependent)]
        return names, {name: n for name, n in counts.items() if n}, lacking, []
