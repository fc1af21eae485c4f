"""A conversation has an id and a lifetime of its own."""

import json
from datetime import timedelta
from uuid import uuid4

import pytest
from asgiref.sync import sync_to_async
from django.utils import timezone

from chatweb.clients.models import Session
from chatweb.conversations.hub import Hub
from chatweb.conversations.models import Conversation
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.storage import erasure, sessions
from chatweb.events.client_frames import Send
from tests.support.rows import new_client
from tests.support.waiting import eventually


class Tab:
    paged = False

    def __init__(self):
        self.frames = []

    def deliver(self, frame):
        self.frames.append(json.loads(frame))

    def deliver_pages(self, pages):
        pass

    def expel(self, reason):
        pass


async def test_one_key_opens_several_conversations_and_nobody_elses(transactional_db, model):
    def prepare():
        client = new_client("openai", model.gateway_parameters())
        mine, other = (Session.objects.open(client) for _ in range(2))
        return mine, other, sessions.begin_conversation(mine)

    mine, other, second = await sync_to_async(prepare)()
    hub = await Hub.start(None)
    try:
        for conversation, text in ((None, "One"), (second, "Two"), (mine.pk, "Three")):
            seat, tab = await hub.seat(mine, conversation), Tab()
            await hub.join(seat, tab, None)
            await hub.submit(seat, Send(text, text))
            await eventually(lambda tab=tab: tab.frames[-1]["type"] == "turn.end")
        with pytest.raises(Refused, match="unknown"):
            await hub.seat(other, second)
    finally:
        await hub.close(1)
    assert [[m["content"] for m in body["messages"]] for body in model.received] == [
        ["One"],
        ["Two"],
        ["One", "You said: One", "Three"],
    ]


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
