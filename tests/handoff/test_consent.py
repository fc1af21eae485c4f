"""What staff may read, and for how long."""

import contextlib
import signal

import pytest

from tests.support.desk import Desk, ask, write
from tests.support.receiver import Receiver
from tests.support.scripted import Reply, chunk, events
from tests.support.waiting import eventually

EXPIRE = """
from django.utils import timezone
from chatweb.clients.models import Session
from chatweb.conversations.storage.erasure import purge_expired
Session.objects.filter(client='{}').update(expires_at=timezone.now())
while purge_expired(): pass
"""
LEFT = """
from chatweb.conversations.models import *
print(*(m.objects.count() for m in (Case, Line, Term, Upload, StoredMessage)))
"""


async def listed(server, visitor):
    return await server.api("GET", f"inbox?clientId={visitor.client}")


@pytest.mark.parametrize("history", ["private", "none"])
async def test_staff_read_one_conversation_from_the_asking_to_the_closing(stack, chat, history):
    here, there = stack
    visitor = await chat(here, history=history, look={"allowConversations": True})
    desk = Desk(there, visitor)
    await visitor.say("before")
    other = await here.visit(visitor.key, conversation="new")
    await other.say("another matter")
    assert await listed(there, visitor) == []
    assert (await desk.call("POST", "messages", {"id": "1", "text": "Hi", "author": "A"}))[0] == 404

    await ask(visitor)
    await write(visitor, "during")
    await desk.do("close")
    closed = await desk.view()
    await visitor.say("after")
    await visitor.request("stop")
    assert await desk.view() == closed
    assert await desk.texts() == ["before", "Fine.", "during"]
    assert [row["id"] for row in await listed(there, visitor)] == [visitor.conversation]
    assert (await desk.call("POST", "messages", {"id": "1", "text": "Hi", "author": "A"}))[0] == 409

    await ask(visitor)
    assert await desk.texts() == ["before", "Fine.", "during", "after", "Fine."]


async def test_under_review_staff_watch_and_step_in(stack, chat):
    visitor = await chat(stack[0], history="review", handoff=None)
    desk = Desk(stack[1], visitor)
    await visitor.say("hello")
    assert (await desk.view())["status"] == "bot"
    assert await desk.texts() == ["hello", "Fine."]
    await desk.say("May I?")
    await desk.do("close")
    await visitor.say("bye")
    assert await desk.texts() == ["hello", "Fine.", "May I?", "bye", "Fine."]
    assert (await desk.view())["status"] == "bot"


async def test_the_end_of_review_takes_away_what_only_review_allowed(server, chat):
    visitor = await chat(server, history="private")
    await visitor.say("promised private")
    change = f"web-chat-client/{visitor.client}"
    await server.api("PATCH", change, {"history": "review"})
    bystander = await server.visit((await server.session(visitor.client))["accessKey"])
    await bystander.say("only reviewed")
    await visitor.say("reviewed")
    desk = Desk(server, visitor)
    await desk.say("Hello")
    assert await desk.texts() == ["reviewed", "Fine.", "Hello"]
    await server.api("PATCH", change, {"history": "private"})
    assert await desk.texts() == ["Hello"]
    assert await Desk(server, bystander).view() is None

    async def retitled():
        return (await desk.view())["title"] == "Hello"

    await eventually(retitled)


async def test_without_history_a_chat_is_on_disk_only_while_staff_have_it(new_server, chat):
    server = await new_server(CHATWEB_PRIVATE_HOSTS="127.0.0.1").start()
    visitor = await chat(server, history="none")
    desk = Desk(server, visitor)
    await visitor.say("xylophone")
    await ask(visitor)
    await desk.say("Hello")
    await server.api("PATCH", f"web-chat-client/{visitor.client}", {"name": "Saved again"})
    await visitor.sees("Hello")
    await server.stop(signal.SIGKILL)
    await server.start()
    again = await server.visit(visitor.key, timeout=40)
    await again.sees("Hello", 40)
    assert again.messages == visitor.messages

    await desk.do("close")
    await again.say("afterwards")
    await server.stop()
    assert (await server.shell(LEFT)).split()[-1] == "0"
    stored = b"".join(path.read_bytes() for path in server.data_dir.glob("*.sqlite3*"))
    assert b"chatweb_conversations_term" in stored
    assert b"xylophone" not in stored
    await server.start()
    assert (await server.visit(visitor.key)).messages == []
    assert await desk.texts() == ["xylophone", "Fine.", "Hello"]


async def test_clear_takes_the_owners_copy_unless_it_is_retained(server, chat):
    for days, kept in ((None, []), (30, ["first"])):
        visitor = await chat(server, history="review", retentionDays=days)
        assert (await server.talk("config", visitor.key))[1].get("retentionDays") == days
        await visitor.say("first")
        await ask(visitor)
        await visitor.request("clear")
        assert "desk" not in visitor.state
        await visitor.say("second")
        rows = await listed(server, visitor)
        assert [row["title"] for row in rows] == ["second", *kept]
        assert rows[0]["id"] != visitor.conversation
    assert [(row["status"], row["live"]) for row in rows] == [("bot", True), ("closed", False)]
    body = {"id": "1", "text": "Hi", "author": "A"}
    assert (await Desk(server, case=rows[1]["id"]).call("POST", "messages", body))[0] == 409
    await Desk(server, case=rows[0]["id"]).say("Hello")
    await visitor.sees("Hello")


async def test_a_waiting_chat_keeps_its_key_and_outlives_even_that(server, chat):
    visitor = await chat(server, session={"expires": 600})
    sessions = f"web-chat-client/{visitor.client}/sessions"
    [before] = await server.api("GET", sessions)
    await ask(visitor)
    [after] = await server.api("GET", sessions)
    assert after["expiresAt"][:10] > before["expiresAt"][:10]
    await write(visitor, "Anyone?")
    finished = await server.visit((await server.session(visitor.client))["accessKey"])
    await ask(finished)
    await Desk(server, finished).do("close")

    await server.shell(EXPIRE.format(visitor.client))
    [row] = await listed(server, visitor)
    assert (row["status"], row["live"], row["sessionId"]) == ("waiting", False, after["sessionId"])
    desk = Desk(server, visitor)
    await desk.say("Sorry, late.")
    await desk.do("close")
    assert await desk.texts() == ["Anyone?", "Sorry, late."]


async def test_retention_ends_and_one_call_erases_a_tag(new_server, chat):
    server = await new_server(CHATWEB_PRIVATE_HOSTS="127.0.0.1").start()
    options = {"history": "review", "retentionDays": 30, "look": {"inputModes": ["Document"]}}
    visitors = [await chat(server, session={"tag": tag}, **options) for tag in ("a/b", "a/b", "c")]
    for visitor in visitors:
        file = await server.upload(visitor.key, "order.txt", b"Order 17")
        await visitor.say("hello", attachments=[file["id"]])
    await server.shell(EXPIRE.format(visitors[0].client) + EXPIRE.format(visitors[2].client))
    assert len(await server.api("GET", "inbox")) == 3
    assert (await Desk(server, visitors[2]).call("GET", f"files/{file['id']}"))[0] == 200

    assert await server.api("POST", "erase", {"tag": "a/b"}) == {"sessions": 1, "conversations": 2}
    assert [row["tag"] for row in await server.api("GET", "inbox")] == ["c"]
    await server.shell(
        "import datetime; from chatweb.conversations.models import Case\n"
        "Case.objects.update(active_at=Case.objects.get().active_at - datetime.timedelta(8))"
    )
    await server.api("PATCH", f"web-chat-client/{visitors[2].client}", {"retentionDays": 7})

    async def gone():
        return await server.api("GET", "inbox") == []

    await eventually(gone)
    assert await server.shell(EXPIRE.format(visitor.client) + LEFT) == "0 0 0 0 0"
    assert list((server.data_dir / "chatweb-uploads").iterdir()) == []


async def test_revoking_a_session_or_deleting_its_client_erases_the_copy(server, chat):
    for route in (
        "web-chat-client/{0.client}/sessions/{0.conversation}",
        "web-chat-client/{0.client}",
    ):
        visitor = await chat(server, retentionDays=30)
        await ask(visitor)
        assert await Desk(server, visitor).view()
        await server.api("DELETE", route.format(visitor))
        assert await Desk(server, visitor).view() is None


@pytest.mark.parametrize("history", ["private", "none"])
async def test_taking_the_bot_away_gives_staff_nothing_that_was_said_to_it(server, chat, history):
    visitor = await chat(server, history=history)
    await visitor.say("my secret")
    change = {"aiGatewayId": await server.gateway("staff", {})}
    await server.api("PATCH", f"web-chat-client/{visitor.client}", change)
    await write(visitor, "hello")
    await Desk(server, visitor).say("Yes?")
    assert await Desk(server, visitor).texts() == ["hello", "Yes?"]
    assert (await server.visit(visitor.key)).texts("user") == ["my secret", "hello"]


async def test_asking_under_review_leaves_hidden_what_came_before_review(server, chat):
    visitor = await chat(server)
    await visitor.say("promised private")
    await server.api("PATCH", f"web-chat-client/{visitor.client}", {"history": "review"})
    await visitor.say("reviewed")
    await ask(visitor)
    assert await Desk(server, visitor).texts() == ["reviewed", "Fine."]


async def test_live_chat_without_history_survives_a_killed_process(new_server):
    server = await new_server().start()
    visitor = await server.chat("staff", {}, history="none")
    await write(visitor, "hello")
    await visitor.close()
    await Desk(server, visitor).say("Yes?")
    await Desk(server, visitor).do("close")
    await server.shell(
        "from chatweb.conversations.storage.leaving_disk import leave_disk; leave_disk(None)"
    )
    await server.stop(signal.SIGKILL)
    await server.start()
    again = await server.visit(visitor.key, timeout=40)
    await again.sees("Yes?", 40)
    assert again.texts("user") == ["hello"]


async def test_a_reply_that_outlasts_review_does_not_bring_the_copy_back(server, chat, scripted):
    visitor = await chat(server, history="review", retentionDays=3650)
    scripted.reply = Reply([events(chunk(content="One")), 2.0, events(chunk("stop", content="!"))])
    await visitor.request("send", text="hello")
    await server.api("PATCH", f"web-chat-client/{visitor.client}", {"history": "none"})
    await visitor.idle()
    left = f"from chatweb.conversations.models import Case\nprint(Case.objects.filter(client='{visitor.client}').count())"
    assert await server.shell(left) == "0"


async def test_what_one_visitor_makes_a_write_do_is_bounded(server, chat):
    visitor = await chat(server)
    for number in range(110):
        await visitor.say(" ".join(f"m{number}w{word}" for word in range(3300)))
    await ask(visitor)
    texts = await Desk(server, visitor).texts()
    assert texts == visitor.texts()[-len(texts) :]
    assert 100 < len(texts) < 220
    words = f"from chatweb.conversations.models import Term\nprint(Term.objects.filter(case='{visitor.conversation}').count())"
    assert 5000 <= int(await server.shell(words)) <= 6000


async def test_staff_cannot_apply_a_new_retention_to_what_was_said_before_it(server, chat):
    visitor = await chat(server, history="review")
    await visitor.say("hello")
    await server.api("PATCH", f"web-chat-client/{visitor.client}", {"retentionDays": 3650})
    await Desk(server, visitor).do("close")
    await visitor.request("clear")
    assert await listed(server, visitor) == []


async def test_a_help_desk_hears_that_a_revoked_chat_is_over(server, chat):
    visitor = await chat(server)
    await ask(visitor)
    with contextlib.closing(Receiver()) as receiver:
        body = {"url": receiver.url, "events": ["conversation.closed"]}
        hook = await server.api("POST", "webhooks", body)
        session = f"web-chat-client/{visitor.client}/sessions/{visitor.conversation}"
        await server.api("DELETE", session)
        [event] = await eventually(lambda: receiver.accepted)
        await server.api("DELETE", f"webhooks/{hook['id']}")
    assert event["data"]["conversationId"] == visitor.conversation
