"""Rows that the first release wrote, on both databases."""

import pytest

OLD_ROWS = """
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone
from datetime import timedelta
from chatweb import crypto
from chatweb.clients import keys

apps = MigrationLoader(connection).project_state(("chatweb_conversations", "0001_initial")).apps
make = lambda model, **fields: apps.get_model(f"chatweb_{model}").objects.create(**fields)
gateway = make("clients.Gateway", name="g", parameters=PARAMETERS)
client = make("clients.ChatClient", name="c", gateway=gateway)
session = make(
    "clients.Session", client=client, key_digest=keys.digest("wky_old"),
    sealed_key=crypto.seal("wky_old"), expires_at=timezone.now() + timedelta(1),
)
failed = {"turn": "m299", "input": {"type": "utterance", "text": "Message 299"}, "started": True}
head = {
    "state": {"failure": {"code": "busy", "message": "Busy.", "retry": True}},
    "ledger": {"failed": failed, "binding": f"{gateway.pk} openai {gateway.parameters['baseAddress']}"},
}
conversation = make(
    "conversations.Conversation", session=session, epoch="e", sequence=9, sealed_head=crypto.seal(head)
)
for n in range(300):
    blocks = [{"type": "text", "text": f"Message {n}", "format": "plain"}]
    message = {"id": f"m{n}", "turn": f"m{n}", "role": "user", "blocks": blocks, "time": timezone.now()}
    make(
        "conversations.StoredMessage", conversation=conversation, position=n,
        sealed_entry=crypto.seal({"message": message}),
    )
"""


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
async def test_a_conversation_of_the_first_release_goes_on(new_server, postgres, model, database):
    server = new_server(DATABASE_URL=postgres.new_database() if database == "postgresql" else "")
    await server.command("migrate", "chatweb_conversations", "0001")
    await server.shell(OLD_ROWS.replace("PARAMETERS", repr(model.gateway_parameters())))
    visitor = await (await server.start()).visit("wky_old")
    assert visitor.texts() == [f"Message {n}" for n in range(300)]
    assert (await visitor.turn("retry"))["status"] == "ok"
    assert (await visitor.request("send", id="m0", text="Again"))["type"] == "ack"
    await visitor.say("New")
    back = await server.visit("wky_old")
    assert (back.messages, len(back.messages)) == (visitor.messages, 303)
    same = (
        "c = Conversation.objects.get(); print(c.pk == c.session_id, c.client == c.session.client)"
    )
    assert await server.shell(same) == "True True"


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
async def test_it_is_listed_and_counts_among_several(new_server, postgres, model, database):
    server = new_server(DATABASE_URL=postgres.new_database() if database == "postgresql" else "")
    await server.command("migrate", "chatweb_conversations", "0001")
    await server.shell(OLD_ROWS.replace("PARAMETERS", repr(model.gateway_parameters())))
    await server.start()
    await server.shell("ChatClient.objects.update(allow_conversations=True, max_messages=300)")
    assert [row["title"] for row in await server.conversations("wky_old")] == ["Message 0"]
    second = await server.visit("wky_old", conversation="new")
    assert (second.messages, (await second.request("send", text="Hi"))["code"]) == (
        [],
        "max_messages",
    )
