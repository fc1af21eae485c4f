"""A session as it is now."""

from uuid import UUID

from django.db.models import prefetch_related_objects

from chatweb.clients.models import Session
from chatweb.conversations.rules.refusals import Refused


def active(session_id: UUID) -> Session:
    found = list(Session.objects.active().select_related("client__gateway").filter(pk=session_id))
    if not (found and found[0].client.admits(found[0].anonymous)):
        raise Refused("unauthorized")
    # Loaded here, since the event loop cannot query, and apart, since most clients have none.
    if found[0].client.fallback_gateway_id:
        prefetch_related_objects([found[0].client], "fallback_gateway")
    return found[0]
