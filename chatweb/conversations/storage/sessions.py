"""A session as it is now."""

from uuid import UUID

from chatweb.clients.models import Session
from chatweb.conversations.rules.refusals import Refused


def active(session_id: UUID) -> Session:
    found = list(Session.objects.active().select_related("client__gateway").filter(pk=session_id))
    if not (found and found[0].client.admits(found[0].anonymous)):
        raise Refused("unauthorized")
    return found[0]
