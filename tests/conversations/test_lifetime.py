"""A conversation has an id and a lifetime of its own."""

from datetime import timedelta
from uuid import uuid4

from django.utils import timezone

from chatweb.clients.models import Session
from chatweb.conversations.models import Conversation
from chatweb.conversations.storage import erasure
from tests.support.rows import new_client


def test_a_kept_conversation_outlives_expiry_but_not_its_own_time_or_a_revocation(db):
    client, now = new_client(), timezone.now()
    expired, revoked = (Session.objects.open(client) for _ in range(2))
    kept, _, _ = (
        Conversation.objects.create(id=uuid4(), session=session, kept_until=until)
        for session, until in (
            (expired, now + timedelta(1)),
            (expired, None),
            (revoked, now + timedelta(1)),
        )
    )
    revoked.delete()
    Session.objects.update(expires_at=now)
    erasure.purge_expired()
    assert list(Conversation.objects.values_list("pk", "session")) == [(kept.pk, None)]
    Conversation.objects.update(kept_until=now)
    erasure.purge_expired()
    assert not Conversation.objects.exists()
