"""Every path to a vendor obeys the owner's switches and caps, as they are now."""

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
