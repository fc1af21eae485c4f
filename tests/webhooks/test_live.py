"""Real chats, servers and job runners."""

import copy
import signal
import time

import pytest

from chatweb.jobs.runner import AT_ONCE
from chatweb.webhooks.events import EVENTS
from tests.support.desk import Desk, ask, write
from tests.support.receiver import TOKEN
from tests.support.waiting import eventually


async def subscribe(server, receiver, visitor, events=EVENTS):
    body = {"url": receiver.url, "events": events, "clientIds": [visitor.client]}
    return await server.api("POST", "webhooks", body)


def types(receiver):
    return [event["type"] for event in receiver.accepted]


async def test_a_handoff_is_told_in_order_with_text_only_once_staff_may_read(stack, chat, receiver):
    here, there = stack
    visitor = await chat(here)
    hook = await subscribe(there, receiver, visitor)
    await visitor.say("Just for the bot")
    await ask(visitor)
    await write(visitor, "For a person")
    desk = Desk(there, visitor)
    await desk.say("Here I am")
    await desk.say("A note", note=True)
    await desk.do("close")
    await eventually(lambda: "conversation.closed" in types(receiver))
    await here.api("DELETE", f"webhooks/{hook['id']}")
    events = [got.verify(hook["secret"]) for got in receiver.got]
    assert [(e["type"], e["data"].get("text"), bool(e["data"]["inboxId"])) for e in events] == [
        ("conversation.started", None, False),
        ("message.created", None, False),
        ("message.created", None, False),
        ("handoff.requested", None, True),
        ("message.created", "For a person", True),
        ("handoff.taken", None, True),
        ("message.created", "Here I am", True),
        ("conversation.closed", None, True),
    ]


async def test_clear_withdraws_the_words_and_still_closes(server, chat, receiver):
    visitor = await chat(server, history="none")
    hook = await subscribe(server, receiver, visitor)
    receiver.answer = 503
    await ask(visitor)
    await write(visitor, "Forget this")
    await visitor.request("clear")
    receiver.answer = 200
    await eventually(lambda: "conversation.closed" in types(receiver), 30)
    await server.api("DELETE", f"webhooks/{hook['id']}")
    assert types(receiver) == ["conversation.closed"]


async def test_a_limited_key_resends_and_erases(stack, chat, receiver):
    server = stack[0]
    visitor = await chat(server, session={"tag": "buyer"})
    hook = await subscribe(server, receiver, visitor, ["handoff.requested"])
    await ask(visitor)
    await eventually(lambda: receiver.got)
    shop = copy.copy(server)
    shop.api_key = (
        await server.command("create_api_key", "shop", "--client", visitor.client)
    ).strip()
    assert [row["id"] for row in await shop.api("GET", "webhooks")] == [hook["id"]]
    log = f"webhooks/{hook['id']}/deliveries"
    [line] = await shop.api("GET", log)
    await shop.api("POST", f"{log}/{line['id']}/resend")
    await eventually(lambda: len(receiver.got) == 2)
    await shop.api("POST", "erase", {"tag": "buyer"})
    with pytest.raises(AssertionError, match="has been erased"):
        await shop.api("POST", f"{log}/{line['id']}/resend")
    await shop.api("DELETE", f"webhooks/{hook['id']}")


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
async def test_a_killed_process_loses_no_event(new_server, postgres, chat, receiver, database):
    url = postgres.new_database() if database == "postgres" else ""
    server = await new_server(DATABASE_URL=url).start()
    visitor = await chat(server)
    hook = await subscribe(server, receiver, visitor, ["message.created"])
    receiver.answer = "hang"
    await ask(visitor)
    texts = [f"Line {number}." for number in range(10)]
    for text in texts:
        await write(visitor, text)
    await eventually(lambda: receiver.got)
    await server.stop(signal.SIGKILL)
    receiver.answer = 200
    await server.start()
    await eventually(lambda: len(receiver.texts()) >= len(texts), 60)
    assert receiver.texts() == texts
    cut_off, again = receiver.got[:2]
    assert cut_off.headers["webhook-id"] == again.headers["webhook-id"]
    assert again.verify(hook["secret"])
    assert TOKEN not in server.log


async def test_hanging_endpoints_leave_the_others_alone(new_server, chat, new_receiver):
    server = await new_server().start()
    visitor, sound, hanging = await chat(server), new_receiver(), new_receiver()
    hanging.answer = 500
    for receiver in [hanging] * AT_ONCE + [sound]:
        await subscribe(server, receiver, visitor, ["handoff.requested", "message.created"])
    await ask(visitor)
    await eventually(lambda: len(hanging.got) >= AT_ONCE)
    hanging.answer = "hang"
    await eventually(lambda: [got.answer for got in hanging.got].count("hang") >= 4)
    start = time.monotonic()
    await write(visitor, "Still prompt")
    await eventually(sound.texts)
    assert time.monotonic() - start < 5
