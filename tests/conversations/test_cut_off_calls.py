"""What the pipeline does about a tool's call that Stop or a crash cuts off."""

import asyncio
import signal
import sqlite3

import pytest

from tests.support.scripted import Reply, events
from tests.support.waiting import eventually


@pytest.fixture
async def confirming(new_server, model, scripted):
    server = await new_server(CHATWEB_PRIVATE_HOSTS="127.0.0.1").start()
    tool = {"name": "cancel_order", "description": "Cancels.", "callbackUrl": scripted.address}
    parameters = model.gateway_parameters() | {"protocolFunctions": [tool | {"confirm": True}]}
    visitor = await server.chat("openai", parameters)
    await visitor.say("Cancel order 1042")
    return server, visitor, visitor.blocks("confirmation")[0]["confirm"]["id"]


@pytest.mark.parametrize("how", ["stop", "kill"])
async def test_the_visitor_sees_that_the_call_was_made(confirming, scripted, how):
    server, visitor, button = confirming
    scripted.reply = Reply(then="stall")
    await visitor.request("action", button=button)
    await eventually(lambda: scripted.requests)
    if how == "stop":
        await visitor.request("stop")
    else:
        await server.stop(signal.SIGKILL)
        visitor = await (await server.start()).visit(visitor.key, timeout=40)
    [step] = await visitor.until(lambda: visitor.blocks("tool_call"), 40)
    assert (step["name"], step["outcome"]) == ("cancel_order", "called")


async def test_a_stop_during_a_slow_write_leaves_no_confirmation_to_press_again(confirming):
    server, visitor, button = confirming
    await visitor.request("action", button=button)
    busy = sqlite3.connect(server.data_dir / "chatweb.sqlite3", isolation_level=None)
    busy.execute("BEGIN IMMEDIATE")
    await visitor.socket.send_json({"type": "stop"})
    await asyncio.sleep(1)
    busy.close()
    await visitor.until(lambda: len(visitor.of_type("turn.end")) == 2)
    await server.stop()
    again = await (await server.start()).visit(visitor.key)
    assert again.blocks("confirmation")[0]["spent"]
    assert (await again.request("action", button=button))["code"] == "button_gone"


async def test_a_call_that_the_adapter_has_shown_is_not_shown_again(server, scripted):
    call = {"type": "TOOL_CALL_CHUNK", "toolCallId": "c", "toolCallName": "look", "delta": "{}"}
    said = {"type": "TEXT_MESSAGE_CHUNK", "messageId": "m", "delta": "Hi"}
    scripted.reply = Reply([events(call, said, {"type": "RUN_FINISHED"})])
    visitor = await server.chat("agui", {"baseAddress": scripted.address})
    await visitor.say("hello")
    assert [step["name"] for step in visitor.blocks("tool_call")] == ["look"]
