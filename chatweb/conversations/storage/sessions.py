"""A session, and the conversations to which it is the key."""

from uuid import UUID, uuid4

from chatweb.clients.models import Session
from chatweb.conversations.models import Conversation
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.transcript import Cursor


def active(session_id: UUID) -> Session:
    found = list(Session.objects.active().select_related("client__gateway").filter(pk=session_id))
    if not (found and found[0].client.admits(found[0].anonymous)):
        raise Refused("unauthorized")
    return found[0]


def begin_conversation(session: Session) -> UUID:
    """One besides the first, which every session has."""
    return Conversation.objects.create(id=uuid4(), session=session, epoch=Cursor.fresh().epoch).pk


def check_key(session: Session, conversation: UUID) -> None:
    if not session.conversations.filter(pk=conversation).exists():
        raise Refused("unauthorized")
