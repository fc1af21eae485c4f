"""Removes what has ended."""

from django.utils import timezone

from chatweb.clients.models import Meter, Session


def purge_expired(limit: int = 500) -> bool:
    """Deletes some expired sessions with all that belongs to them; True if more may be left."""
    expired = Session.objects.filter(expires_at__lte=timezone.now())
    ids = list(expired.values_list("pk", flat=True)[:limit])
    expired.filter(pk__in=ids).delete()
    Meter.objects.filter(expires__lt=timezone.now().timestamp()).delete()
    return len(ids) == limit
