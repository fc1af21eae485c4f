import asyncio

import pytest

from chatweb.events.blocks import Buttons, Text
from chatweb.vendors.errors import VendorError
from chatweb.vendors.flow import templates
from tests.support.scripted import Reply
from tests.support.waiting import eventually


@pytest.fixture
def flow(sandbox):
    return sandbox.flow


@pytest.fixture
def start(server, flow):
    async def chat(session=None, on=server, **parameters):
        visitor = await on.chat("flow", flow.gateway_parameters() | parameters, session)
        await visitor.sees("Hello!")
        return visitor

    return chat


def sends(flow):
    return [frame["payload"] for frame in flow.received if frame["type"] == "message.send"]


async def test_the_opening_event_and_the_visitor(server, flow):
    client = await server.client("flow", flow.gateway_parameters())
    profile = {"name": "Åse Li", "email": "a@example.com", "tier": 2}
    session = await server.session(client, profile=profile, variables={"size": "XL"})
    visitor = await server.visit(session["accessKey"], language="nl-BE", timezone="Asia/Kolkata")
    await visitor.sees("Hello!")
    [opening] = sends(flow)
    assert opening["speech"] == "event attachment"
    assert opening["attachment"] == {
        "type": "event",
        "payload": {"name": "WELCOME", "eventType": "OPENING"},
    }
    assert opening["threadId"].endswith("|channel-1")
    assert opening["originator"] == {
        "name": "Åse Li",
        "role": "external",
        "profile": {"fullName": "Åse Li", "email": "a@example.com"},
        "metadata": {"tier": 2},
    }
    assert opening["metadata"] == {
        "language": "nl",
        "timezone": 5.5,
        "params": {"size": [{"value": "XL"}]},
    }


async def test_buttons_fire_events_and_links_their_trigger(start, flow):
    visitor = await start()
    await visitor.press("Cards")
    await visitor.sees("Buttons do many things.")
    assert "PING" not in str(visitor.frames)
    await visitor.press("Fire an event")
    await visitor.sees("The event PING ran.")
    assert sends(flow)[-1]["metadata"]["params"] == {"n": [{"value": 1}]}
    await visitor.request("action", button=visitor.button("Open the terms")["id"])
    await visitor.sees("The event TERMS_OPENED ran.")
    assert visitor.texts("user") == ["Cards", "Fire an event"]


async def test_notes_and_silent_messages_stay_hidden_and_delays_keep_the_order(start):
    visitor = await start()
    await visitor.say("delay")
    await visitor.say("list")
    await visitor.sees("A custom template shows its fallback.")
    assert visitor.texts("bot")[1:] == [
        "One moment…",
        "Thanks for waiting.",
        "A custom template shows its fallback.",
    ]
    assert [item["title"] for item in visitor.blocks("list")[0]["items"]] == ["Jasmine", "Mint"]
    await visitor.until(lambda: "typing" not in visitor.state)


async def test_one_socket_serves_all_tabs_and_outlives_them(start, stack, flow):
    here, there = stack
    first = await start(on=here)
    second = await there.visit(first.key)
    [thread] = flow.sockets.values()
    await second.say("hi")
    await second.sees("You said: hi")
    await second.socket.send_json({"type": "typing"})
    await eventually(lambda: flow.received[-1]["type"] == "activity.user.typing")
    await first.close()
    await second.close()
    await flow.person_says(thread, "While you were away")
    back = await there.visit(first.key, resuming=second)
    await back.sees("While you were away")
    assert (back.messages[-1]["role"], back.messages[-1]["author"]["name"]) == ("agent", "Support")
    assert flow.connects == 1


async def test_a_dropped_socket_comes_back_on_a_fresh_address_and_nothing_is_resent(start, flow):
    visitor = await start()
    [(socket, thread)] = flow.sockets.items()
    await socket.close()
    await eventually(lambda: flow.connects == 2)
    await flow.person_says(thread, "Unprompted")
    await visitor.sees("Unprompted")
    assert len(sends(flow)) == 1


async def test_pings_keep_the_socket_until_the_conversation_is_idle(start, flow):
    flow.idle_seconds = 2
    visitor = await start(pingSeconds=0.2, idleSeconds=4)
    await eventually(lambda: not flow.sockets)
    await asyncio.sleep(1.5)
    assert (flow.connects, flow.pings > 6) == (1, True)
    await visitor.say("back")
    await visitor.sees("You said: back")


async def test_an_error_frame_fails_the_send_and_keeps_the_socket(start, flow):
    visitor = await start()
    assert (await visitor.say("error"))["status"] == "error"
    await visitor.say("fine")
    await visitor.sees("You said: fine")
    assert flow.connects == 1


async def test_a_bad_client_id_is_final(bare, flow, scripted):
    with pytest.raises(VendorError, match="Invalid clientId") as refused:
        await bare("flow", flow.gateway_parameters() | {"clientId": "wrong"}).reply()
    scripted.has_sockets, scripted.reply = True, Reply([b""])
    with pytest.raises(VendorError, match="client ID") as empty_frame:
        await bare("flow", {"baseAddress": scripted.address, "clientId": "wrong"}).reply()
    assert refused.value.final
    assert empty_frame.value.final


@pytest.mark.parametrize(
    ("responses", "expected"),
    [
        ([], ["Whole"]),
        ([{"type": "x"}, {"type": "y"}], ["Whole"]),
        ([{"type": "x", "fallback": "Own"}], ["Own"]),
        ([{"type": "note", "fallback": "Secret"}, {"type": "x"}], []),
        ([{"type": "handover"}], []),
    ],
)
def test_fallbacks(responses, expected):
    steps = templates.steps({"fallback": "Whole", "responses": responses}, {})
    assert [
        b.text for step in steps for b in step.blocks if isinstance(b, Text) and b.text
    ] == expected


def test_quick_replies_and_a_capped_delay():
    replies = [
        {"label": "Plain"},
        {"type": "step", "label": "Step", "stepId": "s1"},
        {"type": "user_email"},
        {"type": "user_phone_number"},
        {"type": "location"},
    ]
    response = {"type": "text", "delay": 1e9, "payload": {"text": "?", "quickReplies": replies}}
    [step] = templates.steps({"responses": [response]}, {"email": "a@example.com"})
    [buttons] = [block.buttons for block in step.blocks if isinstance(block, Buttons)]
    assert [button.payload["speech"] for button in buttons] == [
        "Plain",
        "step attachment",
        "a@example.com",
    ]
    assert buttons[1].payload["attachment"] == {"type": "step", "payload": {"stepId": "s1"}}
    assert step.delay_seconds == 10
