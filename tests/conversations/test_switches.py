"""Every path to a vendor obeys the owner's switches and caps, as they are now."""

from datetime import UTC, datetime, timedelta

from tests.conversations.test_limits import anonymous, code
from tests.support.model import held
from tests.support.scripted import Reply
from tests.support.waiting import eventually


async def test_turning_anonymous_visitors_off_ends_open_chats_and_their_queues(stack, model):
    client = await stack[0].client("openai", model.gateway_parameters())
    idle, busy, silent = [
        await anonymous(server, client, "198.51.100.1") for server in (*stack, stack[0])
    ]
    gate = held(model)
    assert [await code(busy, text) for text in ("Running", "Waiting")] == [None, None]
    await eventually(lambda: model.received)
    await stack[0].change_client(client, allowAnonymous=False)
    gate.set()
    await idle.socket.send_json({"type": "send", "id": "late", "text": "Hi"})
    for visitor in (idle, busy, silent):
        await visitor.until(lambda visitor=visitor: visitor.closed)
        assert visitor.frames[-1]["code"] == "unauthorized"
    assert len(model.received) == 1


async def test_a_site_that_is_no_longer_allowed_is_shut_out(server, model):
    client = await server.client("openai", model.gateway_parameters())
    visitors = [await server.connect(Origin=site) for site in ("https://old.example", server.url)]
    for visitor in visitors:
        await visitor.hello((await server.session(client))["accessKey"])
    await server.change_client(
        client, clientParameters={"allowedFrameOrigins": ["https://new.example"]}
    )
    await visitors[0].socket.send_json({"type": "send", "id": "late", "text": "From the old site"})
    assert (await visitors[0].next("error"))["code"] == "origin"
    await visitors[1].say("From our own page")
    assert len(model.received) == 1


async def test_retry_uses_nothing_that_has_been_turned_off(server, scripted):
    scripted.reply = Reply(status=401)
    look = {"allowThinking": True, "inputModes": ["Document"]}
    visitor = await server.chat(
        "openai", {"baseAddress": scripted.address, "modelName": "m"}, look=look
    )
    upload = await server.upload(visitor.key, "a.txt", b"file-text")
    await visitor.say("Read this", think=True, attachments=[upload["id"]])
    await server.change_client(visitor.client, clientParameters={"allowThinking": False})
    await visitor.turn("retry")
    used = [
        ("reasoning_effort" in r["body"], "file-text" in str(r["body"])) for r in scripted.requests
    ]
    assert used == [(True, True), (False, False)]


async def test_greetings_stop_at_the_daily_cap_and_come_with_a_message_instead(server, sandbox):
    boost, boost.asks_consent = sandbox.boost, False
    client = await server.client("boost", boost.gateway_parameters(), limits={"messagesPerDay": 2})
    visitors = [await anonymous(server, client, f"198.51.100.{n}") for n in range(5)]
    for visitor in visitors:
        await visitor.request("stop")
    await eventually(lambda: len(boost.chats) == 2)

    await visitors[-1].say("hello")
    assert [body["command"] for body in boost.received] == ["START"] * 3 + ["POST"]


async def test_once_the_messages_are_used_up_clearing_greets_no_more(server, sandbox):
    boost, boost.asks_consent = sandbox.boost, False
    visitor = await server.chat("boost", boost.gateway_parameters(), limits={"messagesPerHour": 2})
    for _ in range(2):
        await visitor.say("hello")
    await visitor.request("clear")
    assert (await code(visitor), visitor.messages, len(boost.chats)) == ("rate_limited", [], 1)


async def test_clear_does_not_lengthen_a_session(server, model):
    visitor = await server.chat("openai", model.gateway_parameters(), {"expires": 600})
    for kind in ("clear", "restart"):
        assert (await visitor.request(kind))["type"] == "ack"
    [session] = await server.api("GET", f"web-chat-client/{visitor.client}/sessions")
    assert datetime.fromisoformat(session["expiresAt"]) < datetime.now(UTC) + timedelta(seconds=600)
