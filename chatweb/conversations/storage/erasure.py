"""Removes what has ended."""

from django.utils import timezone

from chatweb.clients.models import Meter, Session
from chatweb.conversations.models import Conversation


def purge_expired(limit: int = 500) -> bool:
    """Deletes some expired sessions with all that belongs to them; True if more may be left."""
    now = timezone.now()
    expired = Session.objects.filter(expires_at__lte=now)
    ids = list(expired.values_list("pk", flat=True)[:limit])
    expired.filter(pk__in=ids).delete()
    outlived = Conversation.objects.filter(session=None, kept_until__lte=now)
    Conversation.objects.filter(pk__in=outlived.values("pk")[:limit]).delete()
    Meter.objects.filter(expires__lt=now.timestamp()).delete()
    return len(ids) == limit
