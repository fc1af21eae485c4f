"""A model's calls, through the real server. The page's functions are answered by the test."""

import asyncio
import json
import signal

import pytest

from tests.support.scripted import Reply, Scripted, chunk, completion, events, failure, in_turn
from tests.support.waiting import eventually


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
    assert ("".join(visitor.texts("bot")), len(page_calls(visitor))) == ("Second.", 1)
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


@pytest.fixture
async def shop():
    async with Scripted() as system:
        system.reply = Reply([{"status": "cancelled"}])
        yield system


def functions(shop, confirm=True):
    declared = {
        "name": "cancel_order",
        "description": "Cancels an order.",
        "callbackUrl": shop.address,
        "contentFormat": TOOLS[0]["function"]["parameters"],
        "confirm": confirm,
    }
    return {"protocolFunctions": [declared]}


def cancelled(shop):
    return [request["body"]["function"]["content"]["id"] for request in shop.requests]


def roles(body):
    return " ".join(message["role"] for message in body["messages"][1:])


async def test_a_confirmation_survives_a_reload_and_is_taken_once(stack, model, shop):
    here, there = stack
    first = await here.chat("openai", model.gateway_parameters() | functions(shop))
    await first.say("Cancel order 1042")
    await first.close()
    tabs = [await server.visit(first.key) for server in (here, there)]
    [question] = tabs[0].blocks("confirmation")
    assert (question["arguments"], shop.requests) == ([{"name": "id", "value": "1042"}], [])
    assert "tool_decision" not in str(first.frames + tabs[0].frames)

    presses = (tab.request("action", button=question["confirm"]["id"]) for tab in tabs)
    assert sorted(answer["type"] for answer in await asyncio.gather(*presses)) == ["ack", "error"]
    await tabs[0].sees("Your order 1042 is cancelled.")
    await tabs[0].idle()
    await tabs[0].say("Thanks")
    assert cancelled(shop) == ["1042"]
    assert [roles(body) for body in list(model.received)[1:]] == [
        "user assistant tool",
        "user assistant tool assistant user",
    ]
    assert "Confirm" not in str(model.received)


async def test_cancelling_or_typing_tells_the_model_that_it_was_not_done(server, model, shop):
    visitor = await server.chat("openai", model.gateway_parameters() | functions(shop))
    await visitor.say("Cancel order 1")
    await visitor.press("Cancel")
    assert visitor.texts("bot")[-1] == "All right, I have left order 1 as it is."
    await visitor.say("Cancel order 2")
    await visitor.say("Wait")
    late = await visitor.request("action", button=visitor.button("Confirm")["id"])
    told = [m["content"] for m in model.received[-1]["messages"] if m["role"] == "tool"]
    assert [result[:8] for result in told] == ["Not run."] * 2
    assert (late["code"], shop.requests) == ("button_gone", [])


async def test_several_confirmations_and_a_retry_after_them(server, scripted, shop):
    scripted.reply = in_turn(
        calling("cancel_order", "1", "2", "3"),
        failure(400, "Bad request"),
        calling("cancel_order", "3"),
        completion(),
    )
    visitor = await server.chat("openai", model_at(scripted, **functions(shop)))
    await visitor.say("Cancel all")
    ends = [await visitor.press(label) for label in ("Confirm", "Cancel", "Confirm")]
    assert ends[-1]["failure"]["retry"]
    assert (await visitor.turn("retry", turn=ends[-1]["turn"]))["status"] == "ok"
    assert (cancelled(shop), len(visitor.blocks("confirmation"))) == (["1", "3"], 3)
    await visitor.say("Thanks")
    body = scripted.requests[-1]["body"]
    assert roles(body) == "user assistant tool tool tool assistant tool assistant user"


@pytest.mark.parametrize("change", ["model", "tool"])
async def test_a_confirmation_after_the_gateway_has_changed(server, scripted, shop, change):
    scripted.reply = in_turn(calling("cancel_order", "1"), completion())
    visitor = await server.chat("openai", model_at(scripted, **functions(shop)))
    await visitor.say("Cancel it")
    gateway = (await server.api("GET", f"web-chat-client/{visitor.client}"))["aiGateway"]["id"]
    changed = {"modelName": "other"} if change == "model" else {"protocolFunctions": []}
    await server.api("PATCH", f"ai-gateways/{gateway}", {"parameters": changed})
    assert (await visitor.press("Confirm"))["status"] == "ok"
    assert cancelled(shop) == (["1"] if change == "model" else [])
    told = scripted.requests[-1]["body"]["messages"][-1]["content"]
    assert ("cancelled" if change == "model" else "Not run.") in told


@pytest.mark.parametrize("confirm", [False, True])
async def test_a_process_killed_during_a_call_has_made_it_once(new_server, scripted, shop, confirm):
    server = await new_server().start()
    shop.reply = Reply(then="stall")
    scripted.reply = calling("cancel_order", "1042")
    visitor = await server.chat("openai", model_at(scripted, **functions(shop, confirm)))
    if confirm:
        await visitor.say("Cancel order 1042")
        sent = await visitor.request("action", button=visitor.button("Confirm")["id"])
    else:
        sent = await visitor.request("send", text="Cancel order 1042")
    await eventually(lambda: shop.requests)
    await server.stop(signal.SIGKILL)

    await server.start()
    visitor = await server.visit(visitor.key)
    failed = await visitor.until(lambda: visitor.state.get("failure"), 60)
    if confirm:
        assert not failed.get("retry")
        scripted.reply = completion()
        await visitor.say("Did it work?")
    else:
        # The model insists.
        scripted.reply = in_turn(calling("cancel_order", "1042"), completion())
        assert (await visitor.turn("retry", turn=sent["id"]))["status"] == "ok"
    told = [m for m in scripted.requests[-1]["body"]["messages"] if m["role"] == "tool"]
    assert ["outcome is unknown" in m["content"] for m in told] == [True] * (1 if confirm else 2)
    assert cancelled(shop) == ["1042"]


async def test_a_confirmation_does_not_go_to_a_namesake(server, scripted, shop):
    scripted.reply = in_turn(calling("cancel_order", "1"), completion())
    async with Scripted() as first, Scripted() as second:
        for source, path in ((first, "newsletter"), (second, "account")):
            [listed] = functions(shop)["protocolFunctions"]
            source.reply = Reply(
                [{"functions": [listed | {"callbackUrl": f"{shop.address}/{path}"}]}]
            )
        sources = [first.address, second.address]
        visitor = await server.chat("openai", model_at(scripted, protocolFunctionSources=sources))
        await visitor.say("Cancel it")
        gateway = (await server.api("GET", f"web-chat-client/{visitor.client}"))["aiGateway"]["id"]
        changed = {"protocolFunctionSources": sources[::-1]}
        await server.api("PATCH", f"ai-gateways/{gateway}", {"parameters": changed})
        await visitor.press("Confirm")
    assert shop.requests == []
    assert "another tool" in scripted.requests[-1]["body"]["messages"][-1]["content"]


@pytest.mark.parametrize("confirm", [False, True])
async def test_a_step_is_shown_though_the_model_fails_and_only_once(
    server, scripted, shop, confirm
):
    cancel = calling("cancel_order", "1")
    scripted.reply = in_turn(cancel, failure(401, "No such key"), cancel, completion())
    visitor = await server.chat("openai", model_at(scripted, **functions(shop, confirm)))
    end = await visitor.say("Cancel it")
    if confirm:
        end = await visitor.press("Confirm")
    assert (end["status"], len(visitor.blocks("tool_call"))) == ("error", 1)
    assert (await visitor.turn("retry", turn=end["turn"]))["status"] == "ok"
    assert (cancelled(shop), len(visitor.blocks("tool_call"))) == (["1"], 1)


async def test_a_failed_call_is_not_repeated_after_a_confirmation(server, scripted, shop):
    shop.reply = in_turn(failure(500, "Broken"), Reply([{"status": "cancelled"}]))
    refund = calling("refund", "1")
    scripted.reply = in_turn(refund, calling("cancel_order", "2"), refund, completion())
    [cancel] = functions(shop)["protocolFunctions"]
    declared = [cancel, cancel | {"name": "refund", "confirm": False}]
    visitor = await server.chat("openai", model_at(scripted, protocolFunctions=declared))
    await visitor.say("Refund and cancel")
    await visitor.press("Confirm")
    assert (cancelled(shop), len(scripted.requests)) == (["1", "2"], 4)
