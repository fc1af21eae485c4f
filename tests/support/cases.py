"""Cases for tests that use the database directly."""

from datetime import timedelta
from uuid import uuid4

from django.utils import timezone

from chatweb.conversations.models import Case


def new_case(client, **fields):
    """By default a waiting one, whose visitor has left."""
    now = timezone.now()
    usual = {"status": "waiting", "waiting_since": now, "shared": True, "live": False}
    usual["kept_until"] = now + timedelta(days=1)
    return Case.objects.create(id=uuid4(), conversation=uuid4(), client=client, **usual | fields)
