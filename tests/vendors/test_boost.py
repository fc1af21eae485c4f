import asyncio

import pytest

from chatweb.events import blocks
from chatweb.vendors.boost import elements, wire
from chatweb.vendors.boost.replies import BoostState, read_reply
from tests.support.scripted import Reply
from tests.support.waiting import eventually


def test_the_signature_vector():
    key = "Y2hhdHdlYi10ZXN0LXNpZ25pbmcta2V5LTAxMjM0NTY="
    assert wire.signature(key, b'{"command":"START"}') == (
        "31256f9d4e2df950a5b282ab3fb89fe3b94b60af6a44dae47746ece520823bb8"
        "13052e62914d7297a79bcdb100ea26c8e821a51a949952388191718d78cebf86"
    )


@pytest.fixture
def boost(sandbox):
    sandbox.boost.asks_consent = sandbox.boost.agent_answers = False
    return sandbox.boost


@pytest.fixture
def start(server, boost):
    async def chat(session=None, on=server, **parameters):
        parameters = boost.gateway_parameters() | {"pollSeconds": 0.1} | parameters
        visitor = await on.chat("boost", parameters, session)
        await visitor.idle()
        return visitor

    return chat


def sent(boost, command):
    return [body for body in boost.received if body["command"] == command]


async def test_start_carries_settings_and_identity(server, boost):
    parameters = {"filterValues": ["web"], "triggerAction": 7, "authTriggerAction": 8, "skill": "s"}
    client = await server.client("boost", boost.gateway_parameters() | parameters)
    session = await server.session(
        client, userToken="t-1", profile={"name": "Å"}, variables={"n": 1}
    )
    forged = {"userToken": "forged", "profile": {"name": "forged"}}
    visitor = await server.visit(
        session["accessKey"], language="nb-NO", timezone="Europe/Oslo", **forged
    )
    await visitor.sees("Action 8 ran.")
    assert list(boost.received) == [
        {
            "command": "START",
            "language": "nb-NO",
            "client_timezone": "Europe/Oslo",
            "filter_values": ["web"],
            "skill": "s",
            "trigger_action": 7,
            "auth_trigger_action": 8,
            "user_token": "t-1",
            "custom_payload": {"profile": {"name": "Å"}, "n": 1},
        }
    ]


async def test_a_second_tab_resumes_and_nothing_doubles(start, server, boost):
    first = await start()
    await first.say("hi")
    second = await server.visit(first.key)
    await eventually(lambda: sent(boost, "RESUME"))
    await second.say("again")
    assert second.texts()[1:] == ["hi", "You said: hi", "again", "You said: again"]
    assert len(sent(boost, "START")) == 1


@pytest.mark.parametrize(("answer", "composer"), [("I agree", None), ("No thanks", "ended")])
async def test_consent(start, server, boost, answer, composer):
    boost.asks_consent = True
    visitor = await server.visit((await start()).key)
    await eventually(lambda: sent(boost, "RESUME"))
    assert (await visitor.request("send", text="hi"))["code"] == "blocked"
    assert visitor.state["composer"] == "consent"
    await visitor.press(answer)
    assert visitor.state.get("composer") == composer
    assert (await visitor.request("action", button=visitor.button("I agree")["id"]))[
        "code"
    ] == "button_gone"


async def test_links_triggers_thumbs_and_limits(start, boost):
    visitor = await start()
    assert (await visitor.request("send", text="😀" * 56))["limit"] == 110
    await visitor.request("action", button=visitor.button("Website")["id"])
    await visitor.press("Cards")
    await visitor.press("Choose Family")
    reply = visitor.messages[-1]["id"]
    for thumb in ("up", "none", "down", "none"):
        await visitor.request("feedback", messageId=reply, thumb=thumb)
    await eventually(lambda: len(sent(boost, "POST")) == 7)
    assert [(post["type"], post.get("value", post["id"])) for post in sent(boost, "POST")] == [
        ("external_link", "77"),
        ("action_link", "cards"),
        ("trigger_action", "903"),
        *(("feedback", v) for v in ("positive", "remove-positive", "negative", "remove-negative")),
    ]
    assert visitor.texts("user") == ["Cards", "Choose Family"]


async def test_human_chat_loses_and_doubles_nothing(start, stack, boost):
    here, there = stack
    first = await start(on=here, pollSeconds=0.4)
    second = await there.visit(first.key)
    await first.say("human")
    assert first.state["handover"] == "queued"
    [chat] = boost.chats.values()
    await eventually(lambda: sent(boost, "POLL"))
    # Its id is below that of the post which follows, and it has not been polled yet.
    boost.agent_says(chat, "Agent one")
    await second.say("mine")
    await second.socket.send_json({"type": "typing"})
    for number in range(120):
        boost.agent_says(chat, f"Flood {number}")
    await second.sees("Flood 119")
    boost.agent_says(chat, "Last words")
    await first.turn("leave")
    await second.sees("Last words")
    assert second.texts("agent") == ["Agent one", *(f"Flood {n}" for n in range(120)), "Last words"]
    assert second.texts("user") == ["human", "mine"]
    assert "handover" not in second.state
    assert sent(boost, "TYPING")
    assert "avatar" in [m for m in second.messages if m["role"] == "agent"][-1]["author"]


async def test_many_tabs_share_one_poller(start, stack, boost):
    visitor = await start(on=stack[0], pollSeconds=0.3)
    await visitor.say("human")
    for server in stack * 3:
        await server.visit(visitor.key)
    loop, before = asyncio.get_running_loop(), len(sent(boost, "POLL"))
    began = loop.time()
    await eventually(lambda: len(sent(boost, "POLL")) >= before + 5)
    assert loop.time() - began >= 4 * 0.3


async def test_end_rate_download_and_restart(start, server, boost):
    visitor = await start()
    await visitor.say("hi")
    await visitor.turn("end")
    assert visitor.state["composer"] == "ended"
    await visitor.request("rate", positive=False, comment="Slow")
    assert (await eventually(lambda: sent(boost, "FEEDBACK")))[0]["value"] == {
        "rating": 0,
        "text": "Slow",
    }
    answer = await server.http.post(f"{server.url}/talk/v1/transcript", json={"key": visitor.key})
    assert "client: hi\nbot: You said: hi" in (await answer.json())["text"]
    await visitor.request("restart")
    await visitor.sees("Hello!")
    assert (len(sent(boost, "STOP")), len(sent(boost, "START")), sent(boost, "DELETE")) == (
        1,
        2,
        [],
    )


async def test_clear_deletes_at_the_vendor_and_greets_again(start, boost):
    visitor = await start()
    [old] = boost.chats
    await visitor.request("clear")
    assert (await eventually(lambda: sent(boost, "DELETE")))[0]["conversation_id"] == old
    await visitor.sees("Hello!")
    assert len(visitor.messages) == 1


async def test_a_repeat_call_with_a_token_is_a_login_and_without_one_a_logout(start, server, boost):
    visitor = await start({"tag": "u1"})
    await server.session(visitor.client, tag="u1", userToken="t-2")
    await visitor.sees("You are logged in now.")
    [login] = sent(boost, "LOGINEVENT")
    assert (login["user_token"], login["conversation_id"]) == ("t-2", *boost.chats)
    await server.session(visitor.client, tag="u1", userToken="")
    await visitor.say("hi")
    assert [chat.user for chat in boost.chats.values()] == ["t-2", ""]


async def test_a_text_for_an_expired_conversation_goes_into_a_new_one(start, boost):
    visitor = await start()
    boost.chats.clear()
    assert (await visitor.say("still there?"))["status"] == "ok"
    assert visitor.texts()[-1] == "You said: still there?"


async def test_a_conversation_that_the_vendor_blocked_shows_as_ended(start, boost):
    visitor = await start()
    next(iter(boost.chats.values())).blocked = True
    await visitor.say("hi")
    assert visitor.state["composer"] == "ended"


async def test_a_wrong_key_is_named(start, server):
    visitor = await start(signingKey="d3Jvbmc=")
    assert visitor.state["failure"]["code"] == "unavailable"
    assert "refused the credentials (HTTP 403). The signature is wrong" in server.log


async def test_an_error_under_status_200(bare, scripted):
    scripted.reply = Reply([{"error": "bad flow", "type": "error"}])
    with pytest.raises(Exception, match="bad flow"):
        await bare("boost", {"baseAddress": scripted.address}).reply()


def test_the_odd_shapes_of_a_reply():
    state = BoostState(conversation_id="kept")
    reply = {
        "conversation": {"id": None, "state": {"chat_status": "assigned_to_human"}},
        "response": {
            "id": 10,
            "source": "agent",
            "elements": [{"type": "text", "payload": [{"text": "b"}]}],
        },
        "responses": [{"id": "9", "source": "client", "link_text": "a"}, {"id": "11"}],
    }
    found = list(read_reply(state, "POLL", reply))
    assert [o.text for o in found if isinstance(o, blocks.Text)] == ["a", "b"]
    assert [o.role for o in found if hasattr(o, "role")] == ["user", "agent", "bot"]
    assert (state.conversation_id, state.cursor, state.polling) == ("kept", 11, True)


@pytest.mark.parametrize("path", ["", "_p~iF~ps|U_", "~" * 9000])
def test_a_route_survives_a_broken_path(path):
    payload = {"GD_START_LAT": "1", "GD_START_LNG": 2, "GD_END_LAT": "3", "GD_END_LNG": "4"}
    response = {
        "elements": [{"type": "google_directions", "payload": payload | {"GD_ENCODED_PATH": path}}]
    }
    assert list(elements.response_blocks(response)) == [
        blocks.Location(blocks.Point(3, 4), "", blocks.Point(1, 2), [])
    ]
