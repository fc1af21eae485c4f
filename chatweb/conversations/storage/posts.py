"""Remembers what the site's server has posted, across a session's conversations."""

from uuid import UUID

from django.utils import timezone
from django.utils.crypto import salted_hmac

from chatweb.clients.models import Session
from chatweb.conversations.models import Conversation, PostRecord
from chatweb.conversations.rules.refusals import Refused


def message_id(session: Session, name: str) -> str:
    """A digest, since the site's name for a message could hold text."""
    return salted_hmac("chatweb post", name, session.key_digest, algorithm="sha256").hexdigest()[
        :24
    ]


def is_known(session: Session, message_id: str) -> bool:
    return PostRecord.objects.filter(session=session, message_id=message_id).exists()


def record(session: Session, conversation: UUID, message_id: str) -> None:
    """In the transaction that stores the message."""
    _, created = PostRecord.objects.get_or_create(
        {"shown_in": conversation}, session=session, message_id=message_id
    )
    if not created:
        raise Refused("repeat", "This message has already been posted.")
    Conversation.objects.filter(pk=conversation).update(spoken=True, used_at=timezone.now())


def newest(session: Session) -> str | None:
    """Of those that the visitor can still see."""
    shown = PostRecord.objects.filter(session=session, shown_in__isnull=False)
    if not session.client.allow_conversations:
        shown = shown.filter(shown_in=session.pk)
    return shown.order_by("-pk").values_list("message_id", flat=True).first()


def hide(conversation: UUID) -> None:
    """The records stay, so that a late repeat still changes nothing."""
    PostRecord.objects.filter(session__conversations=conversation, shown_in=conversation).update(
        shown_in=None
    )
