import asyncio

import pytest

from chatweb.events.blocks import Confirmation
from chatweb.events.outputs import Usage
from chatweb.vendors.errors import VendorError
from chatweb.vendors.plugix.errors import CODES, plugix_error
from tests.support.scripted import Reply, events
from tests.support.waiting import eventually


@pytest.fixture
def plugix(sandbox):
    return sandbox.plugix


@pytest.mark.parametrize("stream", [False, True])
async def test_a_session_continues_and_clear_deletes_it(server, plugix, stream):
    visitor = await server.chat("plugix", plugix.gateway_parameters() | {"stream": stream})
    await visitor.say("stock")
    await visitor.say("orders")
    [session] = plugix.sessions
    assert plugix.received[1] == {
        "message": "orders",
        "sessionId": session,
        "platform": "pimcore",
        "stream": stream,
    }
    assert visitor.blocks("tool_call") == [
        {"type": "tool_call", "name": "get_products", "outcome": "ok"},
        {"type": "tool_call", "name": "get_orders", "outcome": "failed"},
    ]
    assert session not in str(visitor.frames)
    await visitor.request("clear")
    await eventually(lambda: not plugix.sessions)


async def test_debugging_shows_tool_details(server, plugix):
    visitor = await server.chat("plugix", plugix.gateway_parameters(), look={"debug": True})
    await visitor.say("stock")
    assert "Kettles" in visitor.blocks("tool_call")[0]["detail"]


async def test_confirm_works_once_even_from_two_tabs(stack, plugix):
    first = await stack[0].chat("plugix", plugix.gateway_parameters())
    await first.say("rewrite")
    second = await stack[1].visit(first.key)
    button = first.button("Confirm")["id"]
    answers = await asyncio.gather(
        *(tab.request("action", button=button) for tab in (first, second))
    )
    await second.sees("three descriptions were saved")
    assert sorted(answer.get("code", "ok") for answer in answers) == ["button_gone", "ok"]
    assert (plugix.saves, second.blocks("confirmation")[0]["chosen"]) == (1, button)


async def test_cancel_or_any_later_message_spends_the_buttons(server, plugix):
    visitor = await server.chat("plugix", plugix.gateway_parameters())
    await visitor.say("rewrite")
    await visitor.press("Cancel")
    await visitor.say("rewrite")
    await visitor.say("wait")
    assert [block["spent"] for block in visitor.blocks("confirmation")] == [True, True]
    assert plugix.saves == 0


async def test_a_message_typed_ahead_of_the_question_spends_it_too(server, plugix):
    plugix.pace = 0.05
    visitor = await server.chat("plugix", plugix.gateway_parameters())
    await visitor.request("send", text="rewrite")
    await visitor.say("something else")
    assert visitor.blocks("confirmation")[0]["spent"]


@pytest.mark.parametrize(
    ("code", "retry"), [("TOOL_TIMEOUT", False), ("NOT_FOUND", False), ("QUOTA_EXCEEDED", True)]
)
async def test_a_confirmation_that_may_have_run_cannot_be_retried(server, plugix, code, retry):
    visitor = await server.chat("plugix", plugix.gateway_parameters())
    await visitor.say("rewrite")
    plugix.failures.append((CODES[code][0], {"code": code}))
    assert (await visitor.press("Confirm"))["failure"].get("retry", False) is retry
    assert len(plugix.received) == 1
    assert (await visitor.request("retry"))["type"] == ("ack" if retry else "error")


async def test_a_lost_session_is_replaced(bare, plugix):
    run = await bare("plugix", plugix.gateway_parameters()).reply()
    plugix.sessions.clear()
    assert (await run.reply("again")).text == "You said: again"
    assert run.of(Usage) == [Usage(88, 12)]


async def test_streaming_falls_back_to_the_plain_route(bare, plugix):
    plugix.streams = False
    run = await bare("plugix", plugix.gateway_parameters() | {"stream": True}).reply()
    plugix.streams = True
    await run.reply()
    assert [body["stream"] for body in plugix.received] == [False, False]


async def test_a_stream_without_a_session_is_not_used_again(bare, scripted):
    scripted.reply = Reply([events({"type": "text", "content": "Hi"}, {"type": "done"})])
    run = bare("plugix", {"baseAddress": scripted.address, "apiKey": "k", "stream": True})
    await (await run.reply()).reply()
    assert [r["path"] for r in scripted.requests] == ["/v1/chat/message/stream", "/v1/chat/message"]


async def test_a_reply_without_its_wrapper(bare, scripted):
    scripted.reply = Reply([{"response": "Sure?", "pendingAction": {"tool": "t", "items": [1]}}])
    run = await bare("plugix", {"baseAddress": scripted.address, "apiKey": "k"}).reply()
    assert (run.text, run.of(Confirmation)[0].count) == ("Sure?", 1)


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("under_200", [False, True])
async def test_every_error_code_is_explained(bare, plugix, code, under_200):
    status, cause = CODES[code]
    plugix.failures.extend([(200 if under_200 else status, {"code": code, "retryAfter": 0})] * 5)
    with pytest.raises(VendorError, match=f"{cause} \\({code}\\)"):
        await bare("plugix", plugix.gateway_parameters()).reply()
    assert 5 - len(plugix.failures) == (3 if status in (429, 503) and not under_200 else 1)


@pytest.mark.parametrize(
    ("error", "headers"),
    [
        ({"retryAfter": 7}, {"Retry-After": "1"}),
        ({"details": {"retryAfter": 7}}, {}),
        ({}, {"Retry-After": "7"}),
    ],
)
def test_the_wait_is_found_wherever_it_is(error, headers):
    assert plugix_error(429, {"error": error}, headers).retry_after == 7
