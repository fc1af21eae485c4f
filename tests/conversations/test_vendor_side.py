"""What a vendor knows of a conversation, and what must reach it however often it fails."""

import signal

import pytest

from tests.support.waiting import eventually


@pytest.fixture
def boost(sandbox):
    sandbox.boost.asks_consent = False
    return sandbox.boost


def commands(standin, name):
    return [body for body in standin.received if body.get("command") == name]


async def test_no_message_passes_until_a_logout_has_worked(stack, boost):
    here = stack[0]
    visitor = await here.chat(
        "boost", boost.gateway_parameters(), {"tag": "u", "userToken": "token"}
    )
    await visitor.idle()
    [logged_in] = boost.chats
    boost.failing = {"START"}
    await here.session(visitor.client, tag="u", userToken="")
    assert (await visitor.say("for strangers"))["failure"]["retry"]
    assert commands(boost, "POST") == []
    assert (await visitor.request("rate", positive=True, comment="Hi"))["code"] == "busy"
    answer = await here.http.post(f"{here.url}/talk/v1/transcript", json={"key": visitor.key})
    assert (answer.status, commands(boost, "DOWNLOAD")) == (400, [])

    boost.failing = set()
    assert (await visitor.turn("retry"))["status"] == "ok"
    [post] = commands(boost, "POST")
    assert (post["value"], "user_token" in post) == ("for strangers", False)
    assert post["conversation_id"] != logged_in


async def test_each_gateway_keeps_its_own_side(stack, boost, model):
    visitor = await stack[0].chat("boost", boost.gateway_parameters())
    await visitor.idle()
    first = (await stack[0].api("GET", f"web-chat-client/{visitor.client}"))["aiGateway"]["id"]
    for gateway in (await stack[0].gateway("openai", model.gateway_parameters()), first):
        await stack[0].change_client(visitor.client, aiGatewayId=gateway)
        assert (await visitor.say("hello"))["status"] == "ok"
    assert (len(commands(boost, "START")), len(commands(boost, "POST"))) == (1, 1)


async def test_a_login_to_a_conversation_that_the_vendor_has_dropped_starts_another(server, boost):
    visitor = await server.chat("boost", boost.gateway_parameters(), {"tag": "u"})
    await visitor.idle()
    boost.chats.clear()
    await server.session(visitor.client, tag="u", userToken="token")
    assert (await visitor.say("hello"))["status"] == "ok"
    assert [chat.user for chat in boost.chats.values()] == ["token"]


async def test_clear_erases_at_the_vendor_through_an_outage_and_a_restart(new_server, boost):
    server = await new_server().start()
    visitor = await server.chat("boost", boost.gateway_parameters())
    await visitor.say("hello")
    [chat] = boost.chats.values()
    boost.failing = {"DELETE"}
    await visitor.request("clear")
    await eventually(lambda: "HTTP 503" in server.log)
    await server.stop(signal.SIGKILL)
    assert chat.responses
    boost.failing = set()
    await server.start()
    await eventually(lambda: not chat.responses, 40)


EXPIRE = (
    "import django.utils.timezone as t; Session.objects.filter(pk='{}').update(expires_at=t.now())"
)


@pytest.mark.parametrize("history", ["private", "none"])
@pytest.mark.parametrize("end", ["expiry", "revocation", "deleting the client"])
async def test_the_end_of_a_session_erases_at_the_vendor(server, boost, history, end):
    client = await server.client("boost", boost.gateway_parameters(), history=history)
    session = await server.session(client, userToken="token")
    await (await server.visit(session["accessKey"])).say("hello")
    if end == "expiry":
        await server.shell(EXPIRE.format(session["sessionId"]))
    else:
        one = f"/sessions/{session['sessionId']}" if end == "revocation" else ""
        await server.api("DELETE", f"web-chat-client/{client}{one}")
    [delete] = await eventually(lambda: commands(boost, "DELETE"))
    assert (delete["conversation_id"], delete["user_token"]) == (*boost.chats, "token")


async def test_clear_erases_what_a_logout_left_behind_before_it_greets_again(server, boost):
    visitor = await server.chat(
        "boost", boost.gateway_parameters(), {"tag": "u", "userToken": "token"}
    )
    await visitor.say("my account secret")
    await server.session(visitor.client, tag="u", userToken="")
    await visitor.say("hello")
    logged_in, anonymous = boost.chats
    boost.received.clear()
    await visitor.request("clear")
    await eventually(lambda: commands(boost, "START"))
    assert [
        (b["command"], b.get("conversation_id"), b.get("user_token")) for b in boost.received
    ] == [
        ("DELETE", logged_in, "token"),
        ("DELETE", anonymous, None),
        ("START", None, None),
    ]
