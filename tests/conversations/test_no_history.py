"""Clients that keep no history: nothing on disk, and bounded memory."""

import asyncio

import pytest
from django.core.cache import caches
from django.utils import timezone

from chatweb import crypto
from chatweb.clients.models import Session
from chatweb.conversations.models import Conversation, StoredMessage, Upload
from chatweb.conversations.rules.ledger import Head
from chatweb.conversations.rules.records import Entry
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.storage import checkpoints, leaving_disk, uploads, volatile
from chatweb.events.messages import Message
from chatweb.events.transcript import Cursor
from chatweb.files.types import ReadFile
from chatweb.jobs.testing import run_due
from tests.support import documents
from tests.support.model import held, says
from tests.support.rows import new_client
from tests.support.scripted import Reply
from tests.support.waiting import eventually

MODES = {"inputModes": ["Document"]}
DECRYPTED = """
from chatweb import crypto
for model, column in ((Conversation, "sealed_head"), (StoredMessage, "sealed_entry")):
    print([crypto.decrypt(value) for value in model.objects.values_list(column, flat=True) if value])
"""


async def test_turning_history_off_takes_absent_visitors_off_the_disk(new_server, model):
    server = await new_server().start()
    visitor = await server.chat("openai", model.gateway_parameters(), look=MODES)
    upload = await server.upload(visitor.key, "a.txt", b"file-text")
    await visitor.say("zebra", attachments=[upload["id"]])
    await visitor.close()
    assert "zebra" in await server.shell(DECRYPTED)
    sealed = bytes.fromhex(
        await server.shell("print(StoredMessage.objects.first().sealed_entry.hex())")
    )

    await server.change_client(visitor.client, history="none")
    await eventually(lambda: not list(server.data_dir.glob("chatweb-uploads/*")))
    assert "zebra" not in await server.shell(DECRYPTED)
    assert not any(sealed in path.read_bytes() for path in server.data_dir.glob("*.sqlite3*"))
    back = await server.visit(visitor.key)
    assert back.messages == visitor.messages
    await back.say("And?")
    assert "file-text" in str(model.received[1])


async def test_what_was_said_without_history_is_never_written(new_server, model, scripted):
    server = await new_server().start()
    model.script = says("Reply")
    visitor = await server.chat("openai", model.gateway_parameters(), history="none")
    working = (await server.api("GET", f"web-chat-client/{visitor.client}"))["aiGateway"]["id"]
    await visitor.say("zebra answered")
    scripted.reply = Reply(status=401)
    broken = await server.gateway("openai", {"baseAddress": scripted.address, "modelName": "m"})
    await server.change_client(visitor.client, aiGatewayId=broken)
    await visitor.say("zebra failed")

    await server.change_client(visitor.client, aiGatewayId=working, history="private")
    await visitor.say("Stored")
    stored = await server.shell(DECRYPTED)
    assert ("Stored" in stored, "zebra" in stored) == (True, False)
    await visitor.close()
    assert (await server.visit(visitor.key)).messages == visitor.messages

    await server.stop()
    back = await (await server.start()).visit(visitor.key, resuming=visitor)
    assert back.texts() == ["Stored", "Reply"]
    await back.say("More")
    assert (await server.visit(visitor.key)).texts() == ["Stored", "Reply", "More", "Reply"]


async def test_asking_again_takes_nothing_said_without_history_to_the_disk(new_server, model):
    server = await new_server().start()
    look = {"allowFeedback": True}
    visitor = await server.chat("openai", model.gateway_parameters(), look=look, history="none")
    await visitor.say("zebra")
    assert (await visitor.turn("again"))["status"] == "ok"
    await server.change_client(visitor.client, history="private")
    gate = held(model)
    answer = await visitor.request("again")
    assert "zebra" not in await server.shell(DECRYPTED)
    assert answer["code"] == "button_gone"
    gate.set()
    await visitor.say("written")
    assert (await visitor.turn("again"))["status"] == "ok"


async def test_a_page_seen_without_history_is_never_written(new_server, sandbox):
    server = await new_server().start()
    look, page = {"allowPageContext": True}, {"url": "https://shop.example/zebra", "title": "zebra"}
    parameters = sandbox.indigo.gateway_parameters()
    visitor = await server.chat("indigo", parameters, look=look, history="none")
    await visitor.say("hello", page=page)
    await server.change_client(visitor.client, history="private")
    await (await server.visit(visitor.key)).close()
    await eventually(
        lambda: server.shell("print(Conversation.objects.filter(volatile=0).first() or '')")
    )
    assert "zebra" not in await server.shell(DECRYPTED)


async def test_a_deleted_conversation_keeps_no_page(new_server, model):
    server = await new_server().start()
    look = {"allowPageContext": True, "allowConversations": True}
    visitor = await server.chat("openai", model.gateway_parameters(), look=look)
    await visitor.say("hello", page={"url": "https://shop.example/zebra"})
    assert "zebra" in await server.shell(DECRYPTED)
    await server.talk("conversations/delete", visitor.key, conversation=visitor.conversation)
    assert "zebra" not in await server.shell(DECRYPTED)


def test_a_chat_that_has_long_been_quiet_is_erased_instead(db):
    client, long_ago = new_client(), timezone.now() - 2 * leaving_disk.IN_USE
    session = Session.objects.open(client)
    row = Conversation.objects.create(
        session=session, sealed_head=crypto.seal(Head()), active_at=long_ago
    )
    row.messages.create(
        position=0, sealed_entry=crypto.seal(Entry(Message("m", "user", [], long_ago)))
    )
    uploads.add(session, "a.wav", sound(1))
    Upload.objects.update(created_at=long_ago)
    client.history = "none"
    client.save()
    run_due()
    assert (StoredMessage.objects.count(), Upload.objects.count()) == (0, 0)
    assert checkpoints.load(row.pk).tail.entries == []


def sound(megabytes):
    return ReadFile("Audio", "audio/wav", bytes(megabytes * 2**20))


def test_uploads_have_bounded_room_and_old_ones_give_way(db, settings):
    settings.CHATWEB_MEMORY_UPLOAD_MEGABYTES = 30
    client = new_client(history="none")
    first, second = (Session.objects.open(client) for _ in range(2))
    old = uploads.add(first, "a.wav", sound(20))
    with pytest.raises(Refused, match="at most 100 files or 25 MB"):
        uploads.add(first, "b.wav", sound(6))
    with pytest.raises(Refused, match="no room"):
        uploads.add(second, "c.wav", sound(11))
    assert uploads.read(first.pk, old.id)

    Upload.objects.update(created_at=timezone.now() - uploads.PROTECTED)
    new = uploads.add(second, "c.wav", sound(11))
    assert (uploads.read(first.pk, old.id), uploads.read(second.pk, new.id).name) == (None, "c.wav")


def test_many_small_chats_do_not_wipe_one_under_djangos_default_cache(settings, monkeypatch):
    settings.CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
    monkeypatch.setattr(volatile, "memory", volatile.Memory())
    for number in range(2000):
        volatile.store().put(str(number), {"a": b"x" * 1000})
    assert volatile.store().get("0", "a")

    settings.CHATWEB_MEMORY_UPLOAD_MEGABYTES = 0
    monkeypatch.setattr(volatile, "MAX_MEMORY_BYTES", 100_000)
    volatile.store().put("0", {"b": b"y"})
    assert [bool(volatile.store().get(bag, "a")) for bag in ("0", "1", "1999")] == [
        True,
        False,
        True,
    ]
    monkeypatch.setattr(volatile, "KEEP_SECONDS", 0)
    volatile.memory.tidy()
    assert not volatile.store().get("0", "a")


def test_a_chat_that_the_first_release_left_in_redis_opens(db, settings, redis):
    backend = "django.core.cache.backends.redis.RedisCache"
    settings.CACHES = {"default": {"BACKEND": backend, "LOCATION": redis.url()}}
    session = Session.objects.open(new_client(history="none"))
    row = Conversation.objects.create(session=session, epoch="e", sequence=3, volatile=True)
    entry = Entry(Message("m", "user", [], timezone.now()))
    whole = Cursor("e", 3), crypto.seal(Head()), [crypto.seal(entry)]
    caches["default"].set(f"chatweb:{row.pk.hex}", whole)
    assert checkpoints.load(row.pk).tail.entries == [entry]


@pytest.mark.parametrize("history", ["private", "none"])
async def test_parallel_uploads_stop_at_the_limit(stack, model, history):
    visitor = await stack[0].chat(
        "openai", model.gateway_parameters(), look={"inputModes": ["Audio"]}, history=history
    )
    answers = await asyncio.gather(
        *(stack[n % 2].upload(visitor.key, "a.wav", documents.sound()) for n in range(110))
    )
    assert [answer.get("code") for answer in answers].count(None) == uploads.MAX_PER_SESSION


def test_uploads_that_a_restart_has_lost_take_no_room(db, settings, monkeypatch):
    settings.CHATWEB_MEMORY_UPLOAD_MEGABYTES = 30
    client = new_client(history="none")
    first, second = (Session.objects.open(client) for _ in range(2))
    for session in (first, first, second):
        monkeypatch.setattr(volatile, "memory", volatile.Memory())
        Upload.objects.update(created_at=timezone.now() - uploads.WRITING)
        assert uploads.read(session.pk, uploads.add(session, "a.wav", sound(20)).id)


def test_a_worker_moves_no_chat_into_its_own_memory(db, monkeypatch):
    session = Session.objects.open(new_client(history="none"))
    Conversation.objects.create(session=session, sealed_head=crypto.seal(Head()))
    for served in (False, True):
        monkeypatch.setattr(volatile.memory, "served", served)
        leaving_disk.leave_disk(None)
        assert Conversation.objects.get().volatile is served
