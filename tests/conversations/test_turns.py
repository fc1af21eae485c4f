"""The conversation suite. Each test runs on SQLite, and across two processes on PostgreSQL."""

import asyncio
import json

import pytest

from tests.support.model import held, says
from tests.support.waiting import eventually


@pytest.fixture
async def visitor(stack, model):
    return await stack[0].chat("openai", model.gateway_parameters())


@pytest.fixture
def elsewhere(stack):
    return stack[1]


async def halfway(visitor, model, **frame):
    gate = held(model)
    await visitor.request("send", text="Go", **frame)
    await visitor.until(lambda: visitor.texts("bot") == ["First half, "])
    return gate


def contents(request):
    return [(message["role"], message["content"]) for message in request["messages"]]


async def test_a_turn_has_the_documented_shape(visitor, model):
    model.script = says("Hi")
    assert (await visitor.say("Hello"))["status"] == "ok"
    kinds = [frame["type"] for frame in visitor.frames if frame["type"] not in ("ack", "heartbeat")]
    assert kinds == [
        *("snapshot", "message.add", "turn.start", "message.start"),
        *("message.block", "message.delta", "message.end", "turn.end"),
    ]


async def test_the_model_gets_instruction_context_and_history_but_no_reasoning(stack, model):
    parameters = model.gateway_parameters() | {"systemInstruction": "Be kind."}
    first = await stack[0].chat("openai", parameters, {"extraContext": "Owns a fern."})
    model.script = says({"reasoning": "Private"}, "Answer")
    await first.say("One")
    second = await stack[1].visit(first.key)
    await second.say("Two")
    assert contents(model.received[1]) == [
        ("system", "Be kind.\n\nOwns a fern."),
        *(("user", "One"), ("assistant", "Answer"), ("user", "Two")),
    ]
    assert "fern" not in json.dumps(first.frames + second.frames)


async def test_deltas_are_joined(visitor, model):
    model.script = says(*(f"{number} " for number in range(3000)))
    await visitor.say("Count")
    assert visitor.texts("bot") == ["".join(f"{number} " for number in range(3000))]
    assert len(visitor.of_type("message.delta")) < 300


async def test_a_second_tab_in_the_middle_sees_the_whole_reply_once(visitor, elsewhere, model):
    gate = await halfway(visitor, model)
    tab = await elsewhere.visit(visitor.key)
    await tab.until(lambda: tab.texts("bot") == ["First half, "])
    gate.set()
    await visitor.idle()
    await tab.until(lambda: tab.view == visitor.view)
    assert tab.texts() == ["Go", "First half, second half."]
    assert (await elsewhere.visit(visitor.key)).view == visitor.view


async def test_a_turn_outlives_its_socket(visitor, elsewhere, model):
    gate = await halfway(visitor, model)
    await visitor.close()
    gate.set()
    await eventually(lambda: not model.open_streams)
    back = await elsewhere.visit(visitor.key, resuming=visitor)
    await back.sees("First half, second half.")
    assert (len(back.messages), len(model.received), model.abandoned_streams) == (2, 1, 0)


async def test_a_known_cursor_gets_a_replay_and_any_other_a_snapshot(visitor, stack):
    behind = await stack[0].visit(visitor.key)
    await behind.close()
    await visitor.say("Hello")
    back = await stack[0].visit(visitor.key, resuming=behind)
    assert (back.of_type("snapshot"), back.view) == ([], visitor.view)
    for cursor in ("", "nonsense", 7, {"a": 1}, visitor.cursor + "0", "x:" + "9" * 5000):
        assert (await stack[1].visit(visitor.key, cursor=cursor)).view == visitor.view


async def test_sending_again_changes_nothing(visitor, elsewhere, model):
    tab = await elsewhere.visit(visitor.key)
    answers = await asyncio.gather(
        *(v.request("send", id="one", text="Hi") for v in (visitor, tab))
    )
    await visitor.idle()
    assert visitor.texts("user") == ["Hi"]
    await visitor.request("clear")
    answers.append(await tab.request("send", id="one", text="Hi"))
    assert answers == [{"type": "ack", "id": "one"}] * 3
    assert ((await elsewhere.visit(visitor.key)).messages, len(model.received)) == ([], 1)


async def test_messages_typed_ahead_are_answered_in_order(visitor, elsewhere, model):
    gate = asyncio.Event()
    model.script = says(gate, "Reply")
    tab = await elsewhere.visit(visitor.key)
    for sender, text in ((visitor, "One"), (tab, "Two"), (visitor, "Three")):
        await sender.request("send", text=text)
    gate.set()
    await visitor.until(lambda: len(visitor.of_type("turn.end")) == 3)
    assert [text for _, text in contents(model.received[2])] == [
        "One",
        "Reply",
        "Two",
        "Reply",
        "Three",
    ]


async def test_the_queue_is_bounded(visitor, model):
    held(model)
    answers = [await visitor.request("send", text="More") for _ in range(22)]
    assert [answer.get("code") for answer in answers] == [None] * 21 + ["queue_full"]
    await visitor.request("clear")


async def test_stop_ends_the_vendor_call_and_keeps_the_text(visitor, elsewhere, model):
    await halfway(visitor, model)
    tab = await elsewhere.visit(visitor.key)
    await tab.request("stop", turn="an earlier turn")
    assert model.open_streams == 1
    await tab.socket.send_json({"type": "stop"})
    assert (await visitor.next("turn.end"))["status"] == "stopped"
    await eventually(lambda: model.abandoned_streams == 1)
    assert (await elsewhere.visit(visitor.key)).texts() == ["Go", "First half, "]


async def test_clear_erases_everywhere_even_in_the_middle(visitor, elsewhere, model):
    await halfway(visitor, model)
    tab = await elsewhere.visit(visitor.key)
    await tab.socket.send_json({"type": "clear"})
    await visitor.until(lambda: visitor.view == tab.view and not tab.messages)
    await eventually(lambda: model.abandoned_streams == 1)
    model.script = says("Fresh")
    await visitor.say("New")
    assert contents(model.received[1]) == [("user", "New")]
    assert (await elsewhere.visit(visitor.key)).texts() == ["New", "Fresh"]


async def test_a_failed_turn_is_retried_only_on_request(stack, model):
    parameters = model.gateway_parameters() | {"timeout": 1.5}
    visitor = await stack[0].chat("openai", parameters)
    held(model)
    end = await visitor.say("Question")
    assert end["failure"] == {
        "code": "timeout",
        "message": "The assistant took too long to answer.",
        "retry": True,
    }
    model.script = says("Whole")
    tab = await stack[1].visit(visitor.key)
    await tab.until(lambda: tab.state == {"failure": end["failure"]})
    assert (await tab.turn("retry"))["status"] == "ok"
    assert (await tab.request("retry"))["code"] == "nothing_to_retry"
    await tab.say("Next")
    assert tab.texts("user") == ["Question", "Next"]
    assert contents(model.received[1]) == [("user", "Question")]
    assert [text for _, text in contents(model.received[2])] == ["Question", "Whole", "Next"]


async def test_a_slow_but_steady_reply_does_not_time_out(stack, model):
    model.script = says(*["drip ", 0.3] * 9)
    visitor = await stack[0].chat("openai", model.gateway_parameters() | {"timeout": 2})
    assert (await visitor.say("Go"))["status"] == "ok"


async def test_a_history_too_large_for_one_frame_is_restored_whole(visitor, elsewhere, model):
    model.script = says('"' * 350_000)
    for number in range(3):
        await visitor.say(str(number))
    tab = await elsewhere.visit(visitor.key)
    assert tab.of_type("earlier")
    assert tab.messages == visitor.messages


async def test_changing_the_gateway_switches_the_vendor_under_an_open_chat(stack, sandbox):
    here = stack[0]
    visitor = await here.chat("indigo", sandbox.indigo.gateway_parameters())
    await visitor.idle()
    await visitor.press("Carousel")
    plugix = await here.gateway("plugix", sandbox.plugix.gateway_parameters())
    await stack[1].change_client(visitor.client, aiGatewayId=plugix)
    stale = await visitor.request("action", button=visitor.button("Choose Shop")["id"])
    await visitor.say("stock")
    assert (stale["code"], visitor.texts()[-1]) == (
        "button_gone",
        "**Three** kettles are in stock.",
    )


async def test_a_key_opens_only_its_own_session(stack, sandbox):
    mine = await stack[0].chat("plugix", sandbox.plugix.gateway_parameters())
    await mine.say("rewrite")
    other = await stack[1].visit(
        (await stack[1].session(mine.client))["accessKey"], cursor=mine.cursor
    )
    assert other.messages == []
    assert (await other.request("action", button=mine.button("Confirm")["id"]))[
        "code"
    ] == "button_gone"


async def test_deleting_the_client_closes_its_sockets_and_ends_the_call(visitor, elsewhere, model):
    await halfway(visitor, model)
    await elsewhere.api("DELETE", f"web-chat-client/{visitor.client}")
    await visitor.until(lambda: visitor.closed)
    assert (visitor.frames[-1]["code"], visitor.socket.close_code) == ("unauthorized", 4401)
    await eventually(lambda: model.abandoned_streams == 1)
