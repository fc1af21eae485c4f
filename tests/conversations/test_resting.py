"""Between turns the owner has no lease, and goes by what it remembers only if that still holds."""

import asyncio
import sqlite3
from contextlib import closing
from uuid import UUID, uuid4

import pytest

from chatweb.conversations.cluster import patrol
from chatweb.conversations.cluster.seats import Seat
from tests.conversations.test_limits import code
from tests.support.waiting import eventually


async def released(server, visitor):
    holder = (
        "from chatweb.conversations.models import Conversation;"
        f"print(Conversation.objects.get(pk='{visitor.conversation}').holder)"
    )

    async def is_free():
        return not await server.shell(holder)

    await eventually(is_free, 30)


def database_of(server):
    return closing(sqlite3.connect(server.data_dir / "chatweb.sqlite3", isolation_level=None))


@pytest.fixture
async def visitor(stack, model):
    visitor = await stack[0].chat(
        "openai", model.gateway_parameters(), {"tag": "t"}, limits={"userInputMaxTokens": 5}
    )
    await visitor.say("First")
    await released(stack[0], visitor)
    return visitor


def asked(model):
    return [m["content"] for m in model.received[-1]["messages"] if m["role"] != "assistant"]


@pytest.fixture
def watched(server):
    """Its table `takings` has the number of messages that were stored with each taking of a lease."""
    with database_of(server) as db:
        db.executescript("""CREATE TABLE takings (id, waiting);
            CREATE TRIGGER taken AFTER UPDATE ON chatweb_conversations_conversation
            WHEN OLD.holder = '' BEGIN INSERT INTO takings VALUES (NEW.id, NEW.waiting); END;""")
        yield db
        db.executescript("DROP TRIGGER taken; DROP TABLE takings")


def takings(db, visitor):
    found = db.execute("SELECT waiting FROM takings WHERE id = ?", [UUID(visitor.conversation).hex])
    return [waiting for (waiting,) in found]


@pytest.mark.parametrize(("history", "stored"), [("private", 1), ("review", 1), ("none", 0)])
async def test_one_write_takes_the_lease_and_stores_a_follow_up(
    server, watched, model, history, stored
):
    visitor = await server.chat("openai", model.gateway_parameters(), history=history)
    for text in "123":
        await visitor.say(text)
        await released(server, visitor)
    assert (takings(watched, visitor)[-2:], asked(model)) == ([stored] * 2, [*"123"])


async def test_a_follow_up_that_cannot_be_stored_leaves_no_trace(new_server, model):
    server = await new_server().start()
    visitor = await server.chat("openai", model.gateway_parameters())
    await visitor.say("First")
    await released(server, visitor)
    with database_of(server) as db:
        db.execute("""CREATE TRIGGER down BEFORE UPDATE ON chatweb_conversations_conversation
            BEGIN SELECT RAISE(ABORT, 'down'); END;""")
        assert await code(visitor, "Refused") == "storage"
        db.execute("DROP TRIGGER down")
    await visitor.say("Second")
    assert visitor.texts("user") == asked(model) == ["First", "Second"]
    assert (await server.visit(visitor.key)).view == visitor.view


async def test_a_follow_up_that_is_tried_twice_counts_once(stack, visitor):
    await stack[1].change_client(visitor.client, limitingParameters={"messagesPerHour": 3})
    codes = []
    for _ in range(3):
        codes.append(await code(visitor))
        await visitor.idle()
        await released(stack[0], visitor)
    assert codes == [None, None, "rate_limited"]


def test_a_resting_owner_is_let_go_in_the_end():
    seat = Seat(uuid4(), uuid4(), services=None, relay=None)
    seat.room.subscribers.add(object())
    seat.resting = owner = object()
    kept = []
    for seconds in (patrol.REST_SECONDS - 10, 20):
        seat.room.used_at -= seconds
        patrol.Patrol({}, None, None, None)._keep(seat)
        kept.append(seat.resting)
    assert kept == [owner, None]


async def test_a_raised_limit_holds_for_the_next_message(stack, visitor):
    long = "A message of more than five tokens"
    await stack[1].change_client(visitor.client, limitingParameters={"userInputMaxTokens": 50})
    assert await code(visitor, long) is None


async def test_a_lowered_limit_holds_for_the_next_message(stack, visitor):
    await stack[1].change_client(visitor.client, limitingParameters={"userInputMaxTokens": 1})
    assert await code(visitor, "Two tokens") == "too_long"


async def test_what_the_site_says_of_the_visitor_reaches_the_next_turn(stack, visitor, model):
    await stack[1].session(visitor.client, tag="t", extraContext="A gold member")
    await visitor.say("Second")
    assert asked(model) == ["A gold member", "First", "Second"]


async def test_a_revoked_session_sends_nothing(stack, visitor, model):
    await stack[1].api(
        "DELETE", f"web-chat-client/{visitor.client}/sessions/{visitor.conversation}"
    )
    await visitor.socket.send_json({"type": "send", "id": "late", "text": "Late"})
    assert (await visitor.next("error"))["code"] == "unauthorized"
    assert len(model.received) == 1


async def test_a_write_without_an_event_is_not_overwritten(stack, visitor):
    """This one only remembers its frame's id, so the cursor stays."""
    other = await stack[1].visit(visitor.key)
    assert (await other.request("read", id="known", messageId="none"))["type"] == "ack"
    await released(stack[0], visitor)
    await visitor.say("Second")
    assert (await visitor.request("send", id="known", text="Third"))["type"] == "ack"
    assert visitor.texts("user") == ["First", "Second"]


async def test_two_tabs_take_turns_and_a_repeat_is_stored_once(stack, visitor, model):
    tabs = [await stack[1].visit(visitor.key), visitor]
    for number in range(4):
        await tabs[number % 2].say(str(number), id=f"m{number}")
        await released(stack[0], visitor)
    assert (await visitor.request("send", id="m3", text="3"))["type"] == "ack"
    await tabs[0].until(lambda: tabs[0].view == visitor.view)
    assert visitor.texts("user") == asked(model) == ["First", *"0123"]
    assert len(model.received) == 5


@pytest.mark.parametrize("earlier", [[], ["First"]])
async def test_a_message_stored_as_the_server_stops_is_answered(new_server, model, earlier):
    server = await new_server().start()
    visitor = await server.chat("openai", model.gateway_parameters())
    for text in earlier:
        await visitor.say(text)
        await released(server, visitor)
    with database_of(server) as db:
        db.execute("BEGIN IMMEDIATE")
        sending = asyncio.create_task(visitor.request("send", text="Last"))
        await asyncio.sleep(0.5)
        stopping = asyncio.create_task(server.stop())
        await asyncio.sleep(0.5)
    await stopping
    sending.cancel()
    back = await (await server.start()).visit(visitor.key)
    await back.sees("You said: Last", timeout=5)
    assert len(model.received) == len(earlier) + 1
