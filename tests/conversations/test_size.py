"""What the owner does to many rows must not cost the visitors anything."""

import asyncio
from datetime import timedelta

import pytest
from django.utils import timezone

from chatweb.clients.models import Session
from chatweb.conversations.cluster.patrol import ROUND_SECONDS
from chatweb.conversations.models import Conversation, StoredMessage
from chatweb.conversations.storage import erasure
from chatweb.jobs.testing import run_due
from tests.support.rows import new_client

WRITTEN = "print(sorted(Conversation.objects.values_list('active_at', flat=True)))"


async def test_editing_a_gateway_writes_nothing_for_silent_chats(new_server, sandbox):
    server = await new_server().start()
    greeted = await server.chat("indigo", sandbox.indigo.gateway_parameters())
    await greeted.idle()
    silent = await server.chat("openai", sandbox.openai.gateway_parameters())
    before = await server.shell(WRITTEN)
    assert before.count("datetime(") == 1
    for visitor, parameters in ((greeted, {}), (silent, {"temperature": 0.5})):
        gateway = (await server.api("GET", f"web-chat-client/{visitor.client}"))["aiGateway"]["id"]
        await server.api(
            "PATCH", f"ai-gateways/{gateway}", {"name": "New", "parameters": parameters}
        )
    await asyncio.sleep(ROUND_SECONDS + 1)
    assert await server.shell(WRITTEN) == before
    await silent.say("Hi")
    assert sandbox.openai.received[0]["temperature"] == 0.5


@pytest.mark.parametrize("doomed", [lambda client: client, lambda client: client.gateway])
def test_a_deleted_clients_sessions_stop_at_once_and_go_in_small_steps(db, doomed):
    client, bystander = new_client(), Session.objects.open(new_client())
    made = [Session.blank(client, "", anonymous=False) for _ in range(350)]
    for session in made:
        session.expires_at = timezone.now() + timedelta(1)
    Session.objects.bulk_create(made)
    long = Conversation.objects.create(session=made[-1], kept_until=made[-1].expires_at)
    StoredMessage.objects.bulk_create(
        StoredMessage(conversation=long, position=n) for n in range(2500)
    )

    doomed(client).delete()
    assert Session.objects.count() >= 351 - erasure.SESSIONS_PER_STEP
    assert not any(Session.objects.by_key(session.access_key) for session in made)
    assert run_due() >= 5
    assert list(Session.objects.all()) == [bystander]
    assert (Conversation.objects.count(), StoredMessage.objects.count()) == (0, 0)
