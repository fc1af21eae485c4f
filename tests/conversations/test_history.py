import signal

import pytest

from tests.support.model import held
from tests.support.scripted import Reply
from tests.support.waiting import eventually

MARK = "zebra-marmalade"
COUNT = "from chatweb.conversations.models import *; print(StoredMessage.objects.count(), Upload.objects.count())"
MODES = {"inputModes": ["Document"]}


def files(server):
    return [path for path in server.data_dir.rglob("*") if path.is_file()]


@pytest.mark.parametrize("history", ["private", "none"])
async def test_no_chat_text_is_in_the_data_directory_or_the_log(
    new_server, model, scripted, history
):
    server = await new_server().start()
    session = {"extraContext": f"{MARK} context", "profile": {"name": MARK}}
    visitor = await server.chat(
        "openai", model.gateway_parameters(), session, look=MODES, history=history
    )
    upload = await server.upload(visitor.key, f"{MARK}.txt", f"{MARK} ".encode() * 10_000)
    await visitor.say(f"{MARK} question", attachments=[upload["id"]])
    scripted.reply = Reply([{"error": f"Bad prompt '{MARK} again' here"}], 400)
    quoting = await server.gateway("openai", {"baseAddress": scripted.address, "modelName": "m"})
    await server.change_client(visitor.client, aiGatewayId=quoting)
    await visitor.say(f"{MARK} again")
    assert MARK in (await server.visit(visitor.key)).texts("bot")[0]
    assert "HTTP 400" in server.log

    await server.stop(signal.SIGKILL)
    secrets = MARK, visitor.key, server.api_key, model.gateway_parameters()["apiKey"]
    for path in [*files(server), server.log_path]:
        assert [secret for secret in secrets if secret.encode() in path.read_bytes()] == [], path
    stored = await server.shell(COUNT), len(list(server.data_dir.glob("chatweb-uploads/*")))
    assert stored == (("3 1", 1) if history == "private" else ("0 1", 0))

    await server.start()
    back = await server.visit(visitor.key, resuming=visitor)
    assert len(back.messages) == (3 if history == "private" else 0)
    assert (await back.request("send", text="Still works"))["type"] == "ack"


async def test_without_history_a_reconnect_still_restores_the_chat(stack, model):
    first = await stack[0].chat("openai", model.gateway_parameters(), history="none")
    await first.say("One")
    gate = held(model)
    await first.request("send", text="Two")
    await first.close()
    second = await stack[1].visit(first.key)
    gate.set()
    await second.sees("second half")
    await second.say("Three")
    assert [m["content"] for m in model.received[2]["messages"]][:3] == [
        "One",
        "You said: One",
        "Two",
    ]


async def test_the_mode_may_change_during_a_conversation(stack, model):
    visitor = await stack[0].chat("openai", model.gateway_parameters())
    for history in ("none", "review", "private"):
        await stack[0].change_client(visitor.client, history=history)
        await visitor.say(history)
        assert visitor.state.get("reviewed", False) is (history == "review")
    await visitor.close()
    assert (await stack[1].visit(visitor.key)).texts("user") == ["none", "review", "private"]


async def test_clear_and_expiry_erase_messages_and_files(new_server, model):
    server = await new_server().start()
    cleared, expired = [
        await server.chat("openai", model.gateway_parameters(), {"tag": tag}, look=MODES)
        for tag in "ab"
    ]
    for visitor in (cleared, expired):
        await visitor.say(
            "Hi", attachments=[(await server.upload(visitor.key, "a.txt", b"text"))["id"]]
        )
    await cleared.request("clear")
    assert await server.shell(COUNT) == "2 1"
    await server.shell(
        "import django.utils.timezone as t; Session.objects.filter(tag='b').update(expires_at=t.now())"
    )
    await expired.until(lambda: expired.closed)
    assert expired.frames[-1]["code"] == "unauthorized"
    await eventually(lambda: not list(server.data_dir.glob("chatweb-uploads/*")))
    assert await server.shell(COUNT) == "0 0"


@pytest.mark.parametrize("vendor", ["openai", "indigo", "boost", "plugix"])
async def test_a_vendor_that_quotes_the_request_leaks_nothing(server, sandbox, scripted, vendor):
    parameters = getattr(sandbox, vendor).gateway_parameters() | {"baseAddress": scripted.address}
    scripted.reply = lambda body: Reply([{"detail": [{"msg": "Bad", "input": body}]}], 422)
    identity = {"profile": {"email": "zebra@example.com"}, "variables": {"order": "zebra-4417"}}
    visitor = await server.chat(vendor, parameters, identity)
    await visitor.say("my zebra")
    told = await server.shell("print([f.detail for f in GatewayFailure.objects.all()[:1]])")
    assert "HTTP 422" in told
    assert "zebra" in str(scripted.requests)
    assert "zebra" not in told + server.log
