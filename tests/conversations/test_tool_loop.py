"""A model's calls, through the real server. The page's functions are answered by the test."""

import asyncio
import json
import signal

import pytest

from tests.support.scripted import Reply, Scripted, chunk, completion, events, failure, in_turn


def function(name, field="id", **more):
    schema = {"type": "object", "properties": {field: {"type": "string"}}, "required": [field]}
    return {"type": "function", "function": {"name": name, "parameters": schema}, **more}


TOOLS = [function("find_order"), function("set_theme", "theme")]


def calling(name, *ids):
    calls = [{"function": {"name": name, "arguments": json.dumps({"id": id})}} for id in ids]
    return Reply([events(chunk("tool_calls", tool_calls=calls))])


def model_at(vendor, **more):
    return {"baseAddress": vendor.address, "modelName": "any", "tools": TOOLS, **more}


def page_calls(*visitors):
    states = (frame["state"] for visitor in visitors for frame in visitor.of_type("state"))
    return list({s["pageCall"]["id"]: s["pageCall"] for s in states if "pageCall" in s}.values())


async def claim(visitor):
    call = await visitor.until(lambda: visitor.state.get("pageCall"))
    return (await visitor.request("tool.claim", call=call["id"]))["id"]


async def with_page(visitor, turn, value, after=0):
    task = asyncio.create_task(turn)
    claimed = await claim(visitor)
    await asyncio.sleep(after)
    await visitor.request("tool.result", claim=claimed, value=value)
    return await task


async def test_the_stand_in_drives_page_functions_and_a_form(server, model):
    parameters = model.gateway_parameters() | {"tools": TOOLS, "allowForms": True, "timeout": 2}
    visitor = await server.chat("openai", parameters)
    # For longer than the gateway's time-out.
    await with_page(visitor, visitor.say("Where is order 1042?"), {"status": "shipped"}, after=2.5)
    await with_page(visitor, visitor.say("Make the page dark"), True)
    await visitor.say("Call me back")
    values = {"name": "Ada", "phone": "020 7946 0000"}
    await visitor.turn("submit", form=visitor.blocks("form")[0]["id"], values=values)
    assert visitor.texts("bot") == [
        "Your order 1042 is shipped.",
        "The page is dark now.",
        "",
        "Thank you, Ada. We will call you on 020 7946 0000.",
    ]
    assert visitor.blocks("tool_call")[0] == {
        "type": "tool_call",
        "name": "find_order",
        "outcome": "ok",
    }
    assert [m["role"] for m in model.received[-1]["messages"]].count("tool") == 3


async def test_a_fallback_gets_the_result_and_does_not_repeat_the_call(stack, scripted):
    server, _ = stack
    scripted.reply = in_turn(calling("find_order", "7"), failure(401, "No such key"))
    async with Scripted() as second:
        second.reply = in_turn(calling("find_order", "7"), completion("Second."))
        fallback = await server.gateway("openai", model_at(second))
        visitor = await server.chat("openai", model_at(scripted), fallbackGatewayId=fallback)
        assert (await with_page(visitor, visitor.say("Where?"), "shipped"))["status"] == "ok"
    assert (visitor.texts("bot"), len(page_calls(visitor))) == (["Second."], 1)
    assert len(visitor.blocks("tool_call")) == 1
    assert all("shipped" in r["body"]["messages"][-1]["content"] for r in second.requests)


async def test_asking_again_does_not_repeat_a_call(server, scripted):
    scripted.reply = in_turn(*[calling("find_order", "7"), completion()] * 2)
    visitor = await server.chat("openai", model_at(scripted), look={"allowFeedback": True})
    await with_page(visitor, visitor.say("Where?"), "shipped")
    assert (await visitor.turn("again"))["status"] == "ok"
    assert (len(page_calls(visitor)), len(scripted.requests)) == (1, 4)
    assert "shipped" in scripted.requests[-1]["body"]["messages"][-1]["content"]


async def test_after_stop_the_model_is_told_that_the_outcome_is_unknown(server, scripted):
    scripted.reply = in_turn(calling("find_order", "7"), completion())
    visitor = await server.chat("openai", model_at(scripted))
    await visitor.request("send", text="Where?")
    await claim(visitor)
    await visitor.request("stop")
    await visitor.idle()
    await visitor.say("Well?")
    assert "outcome is unknown" in scripted.requests[-1]["body"]["messages"][3]["content"]
