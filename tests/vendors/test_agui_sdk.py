"""Against a Pydantic AI agent, whose model is scripted, through the whole pipeline."""

import json
from dataclasses import dataclass

import pytest

from chatweb.events.inputs import Utterance
from chatweb.events.outputs import PersonWanted, Usage
from chatweb.vendors.base import AttachedFile
from tests.support.asgi import serving
from tests.support.scripted import Reply

CART = {"type": "function", "function": {"name": "read_cart", "description": "Reads the cart."}}


class Shop:
    """Its model takes "name {arguments}; name {arguments}" for calls, and repeats results."""

    def __init__(self):
        self.bodies, self.seen, self.cancelled, self.looked_up = [], [], [], []

    async def model(self, messages, info):
        from pydantic_ai.models.function import DeltaThinkingPart, DeltaToolCall

        self.seen = [part for message in messages for part in message.parts]
        last = messages[-1].parts[-1]
        if last.part_kind != "user-prompt":
            yield "Results: "
            yield ", ".join(str(part.content) for part in messages[-1].parts)
        elif last.content == "crash":
            yield "So far"
            raise RuntimeError("Inner trouble")
        elif "{" in last.content:
            yield {0: DeltaThinkingPart(content="Needs a tool.", signature="sealed-1")}
            yield "One moment."
            for at, wish in enumerate(last.content.split("; "), 1):
                name, arguments = wish.split(" ", 1)
                yield {at: DeltaToolCall(name, tool_call_id=f"c{len(self.bodies)}-{at}")}
                yield {at: DeltaToolCall(json_args=arguments)}
        else:
            yield {0: DeltaThinkingPart(content="Easy.", signature="sealed-2")}
            yield "Hello "
            yield "there"

    def app(self, address):
        from ag_ui.core import StateDeltaEvent, StateSnapshotEvent
        from pydantic_ai import Agent, DeferredToolRequests, ToolReturn
        from pydantic_ai.models.function import FunctionModel
        from pydantic_ai.ui.ag_ui import AGUIAdapter
        from starlette.applications import Starlette
        from starlette.routing import Route

        @dataclass
        class Dependencies:
            state: dict

        model = FunctionModel(stream_function=self.model)
        agent = Agent(model, output_type=[str, DeferredToolRequests], deps_type=Dependencies)

        @agent.tool_plain
        def look_up(order: int):
            self.looked_up.append(order)
            changes = [
                StateSnapshotEvent(snapshot={"orders": []}),
                StateDeltaEvent(delta=[{"op": "add", "path": "/orders/-", "value": order}]),
            ]
            return ToolReturn("shipped", metadata=changes)

        @agent.tool_plain(requires_approval=True)
        def cancel_order(order: int):
            self.cancelled.append(order)
            return f"cancelled {order}"

        async def run(request):
            self.bodies.append(await request.json())
            return await AGUIAdapter.dispatch_request(
                request, agent=agent, deps=Dependencies({}), include_usage=True
            )

        return Starlette(routes=[Route("/agent", run, methods=["POST"])])

    def parts(self, kind):
        return [part for part in self.seen if part.part_kind == kind]

    @property
    def prompts(self):
        return [part.content for part in self.parts("user-prompt")]


@pytest.fixture
async def shop():
    shop = Shop()
    async with serving(shop.app) as address:
        shop.parameters = {"baseAddress": f"{address}/agent"}
        yield shop


async def test_text_and_reasoning_go_back_as_they_came(server, shop):
    visitor = await server.chat("agui", shop.parameters)
    for _ in range(3):
        await visitor.say("Hi")
    assert visitor.texts("bot") == ["Hello there"] * 3
    assert visitor.blocks("reasoning")[0]["text"] == "Easy."
    assert [part.signature for part in shop.parts("thinking")] == ["sealed-2"] * 2
    assert "sealed" not in json.dumps(visitor.frames)
    _, second, third = (body["messages"] for body in shop.bodies)
    assert third[: len(second)] == second
    assert len({message["id"] for message in third}) == len(third) == 7


@pytest.mark.parametrize("share", [False, True])
async def test_the_agents_own_tools_and_state(server, shop, share):
    visitor = await server.chat("agui", shop.parameters | {"shareState": share})
    await visitor.say('look_up {"order": 7}')
    assert visitor.blocks("tool_call") == [
        {"type": "tool_call", "name": "look_up", "outcome": "ok"}
    ]
    await visitor.say("Thanks")
    assert [part.content for part in shop.parts("text")] == ["One moment.", "Results: shipped"]
    assert [part.content for part in shop.parts("tool-return")] == ["shipped"]
    assert [part.signature for part in shop.parts("thinking")] == ["sealed-1"]
    assert shop.bodies[-1]["state"] == {"orders": [7]}
    assert [block["detail"] for block in visitor.blocks("page_event")] == [{"orders": [7]}] * share


async def test_asking_again_does_not_repeat_a_call(server, shop):
    visitor = await server.chat("agui", shop.parameters, look={"allowFeedback": True})
    await visitor.say('look_up {"order": 7}')
    await visitor.turn("again")
    assert (visitor.texts("bot")[-1], shop.looked_up) == ("Results: shipped", [7])


async def test_an_approval_shows_the_arguments_and_is_sent_once(server, shop):
    first = await server.chat("agui", shop.parameters, look={"allowFeedback": True})
    await first.say('cancel_order {"order": 7}')
    await first.close()
    visitor = await server.visit(first.key)
    (question,) = visitor.blocks("confirmation")
    assert question["tool"] == "cancel_order"
    assert (question["arguments"], shop.cancelled) == ([{"name": "order", "value": "7"}], [])
    await visitor.press("Confirm")
    assert visitor.texts("bot")[-1] == "Results: cancelled 7"
    assert (await visitor.request("action", button=question["confirm"]["id"]))["type"] == "error"
    assert (await visitor.request("again"))["code"] == "button_gone"
    await visitor.say("Thanks")
    assert shop.cancelled == [7]
    assert sum("resume" in body for body in shop.bodies) == 1
    assert shop.prompts == ['cancel_order {"order": 7}', "Thanks"]
    assert [part.content for part in shop.parts("tool-return")] == ["cancelled 7"]


async def test_two_approvals_are_asked_one_by_one(server, shop):
    visitor = await server.chat("agui", shop.parameters)
    await visitor.say('cancel_order {"order": 7}; cancel_order {"order": 8}')
    await visitor.press("Cancel")
    assert len(shop.bodies) == 1
    assert visitor.blocks("confirmation")[1]["arguments"][0]["value"] == "8"
    assert (await visitor.press("Confirm"))["status"] == "ok"
    assert (shop.cancelled, len(visitor.blocks("tool_call"))) == ([8], 1)
    await visitor.say("Thanks")
    assert (len(shop.prompts), len(shop.parts("tool-return"))) == (2, 2)


async def test_typing_something_else_cancels_an_interrupt(server, shop):
    visitor = await server.chat("agui", shop.parameters)
    await visitor.say('cancel_order {"order": 7}')
    await visitor.say("Never mind")
    await visitor.say("Bye")
    assert (visitor.texts("bot")[1:], shop.cancelled) == (["Hello there"] * 2, [])
    assert [entry["status"] for entry in shop.bodies[1]["resume"]] == ["cancelled"]
    assert shop.prompts[1:] == ["Never mind", "Bye"]


@pytest.mark.parametrize("also", ["", '; look_up {"order": 7}', '; cancel_order {"order": 7}'])
async def test_a_function_of_the_page_is_a_front_end_tool(server, shop, also):
    visitor = await server.chat("agui", shop.parameters | {"tools": [CART]})
    await visitor.request("send", text="read_cart {}" + also)
    call = await visitor.until(lambda: visitor.state.get("pageCall"))
    claim = await visitor.request("tool.claim", call=call["id"])
    await visitor.request("tool.result", claim=claim["id"], value={"socks": 2})
    await visitor.idle()
    if "cancel" in also:
        await visitor.press("Confirm")
    assert '{"socks":2}' in visitor.texts("bot")[-1]
    assert len(shop.bodies) == 2
    assert shop.looked_up + shop.cancelled == [7] * bool(also)


@pytest.mark.parametrize(("label", "calls"), [("Confirm", 1), ("Cancel", 0)])
async def test_an_http_function_waits_for_the_visitor(server, shop, scripted, label, calls):
    scripted.reply = Reply([b"Refunded"])
    function = {
        "name": "refund",
        "description": "Refunds an order.",
        "callbackUrl": scripted.address,
        "contentFormat": {"type": "object", "properties": {"order": {"type": "integer"}}},
        "confirm": True,
    }
    visitor = await server.chat("agui", shop.parameters | {"protocolFunctions": [function]})
    await visitor.say('refund {"order": 7}; cancel_order {"order": 7}')
    assert scripted.requests == []
    await visitor.press(label)
    await visitor.press("Confirm")
    assert ("Refunded" in visitor.texts("bot")[-1], len(scripted.requests)) == (calls, calls)
    await visitor.say("Thanks")
    assert (shop.cancelled, len(shop.prompts), len(shop.parts("tool-return"))) == ([7], 2, 2)


async def test_the_agent_can_ask_for_a_person(bare, shop):
    run = bare("agui", shop.parameters)
    await run.reply()
    run.adapter.context.can_hand_off = True
    assert (await run.reply("talk_to_person {}")).of(PersonWanted)
    assert [len(body["tools"]) for body in shop.bodies] == [0, 1]


async def test_an_error_is_for_the_owner(server, shop):
    visitor = await server.chat("agui", shop.parameters)
    end = await visitor.say("crash")
    assert (end["failure"]["code"], visitor.texts("bot")) == ("unavailable", ["So far"])
    assert "Inner trouble" not in json.dumps(visitor.frames) + server.log
    assert len(shop.bodies) == 1


async def test_attachments_and_usage(bare, shop):
    files = {
        "i": AttachedFile("Image", "a.png", "image/png", b"\x89PNG"),
        "d": AttachedFile("Document", "a.pdf", "application/pdf", b"# Bill"),
    }
    run = await bare("agui", shop.parameters, files=files).reply(Utterance("See", ("i", "d")))
    image, document, words = shop.prompts[0]
    assert (image.data, image.media_type, words) == (b"\x89PNG", "image/png", "See")
    assert "# Bill" in document
    assert run.of(Usage)[0].output_tokens > 0


async def test_the_connection_test(bare, shop):
    said = await bare("agui", shop.parameters | {"tools": [CART]}).adapter.check()
    assert said == "The agent answered. It will be offered read_cart."
    assert shop.bodies[0]["tools"] == []
