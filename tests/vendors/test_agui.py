"""What agents send that Pydantic AI does not, and faults."""

import msgspec
import pytest

from chatweb.events import blocks
from chatweb.events.client_frames import Page
from chatweb.events.inputs import Utterance
from chatweb.events.outputs import Thought, Trouble
from chatweb.vendors.base import Caller, Identity, Said, Visitor
from chatweb.vendors.errors import VendorError
from chatweb.vendors.tools.running import MAX_ROUNDS
from tests.support.scripted import Reply, Scripted, events, failure, in_turn


def text(words, id="m", **more):
    return {"type": "TEXT_MESSAGE_CHUNK", "messageId": id, "delta": words, **more}


def call(name, arguments="{}", id="c"):
    return {"type": "TOOL_CALL_CHUNK", "toolCallId": id, "toolCallName": name, "delta": arguments}


def run(*items, **outcome):
    return Reply([events(*items, {"type": "RUN_FINISHED", "outcome": outcome or None})])


def interrupted(*items, **interrupt):
    return run(*items, type="interrupt", interrupts=[{"id": "i", "reason": "ask", **interrupt}])


def patch(*operations):
    return {"type": "STATE_DELTA", "delta": operations}


FINE = run(text("Fine.", "fine"))
PAYMENT = interrupted(call("pay", '{"sum": 5}'), toolCallId="c")
CART = [{"function": {"name": "read_cart"}}]


@pytest.fixture
def agent(bare, scripted):
    def make(*replies, context=None, **parameters):
        scripted.reply = in_turn(*replies)
        return bare("agui", {"baseAddress": scripted.address, **parameters}, **context or {})

    return make


@pytest.fixture
def chat(server, scripted):
    def make(*replies, **parameters):
        scripted.reply = in_turn(*replies)
        parameters |= {"baseAddress": scripted.address}
        return server.chat("agui", parameters)

    return make


@pytest.fixture
def sent(scripted):
    return lambda field: [request["body"].get(field) for request in scripted.requests]


async def test_chunks_need_no_ids_and_only_the_agents_words_are_shown(agent):
    bot = await agent(
        run(
            text("Be brief", "s", role="system"),
            {"type": "REASONING_MESSAGE_CHUNK", "delta": "Hm"},
            text(" ", "empty"),
            text("One", "a"),
            text(" two", None),
            text("Three", "b"),
            call("look", '{"a"'),
            {"type": "TOOL_CALL_CHUNK", "delta": ":1}"},
        )
    ).reply()
    assert (bot.text, bot.of(Thought)) == ("One two\n\nThree", [Thought("Hm")])
    assert bot.adapter.context.rounds[0].calls[0].arguments == '{"a":1}'
    assert [block.outcome for block in bot.of(blocks.ToolCall)] == ["called"]


async def test_encrypted_values_go_back_where_they_belong(chat, sent):
    def seal(id, subtype="message"):
        kind = "REASONING_ENCRYPTED_VALUE"
        return {"type": kind, "subtype": subtype, "entityId": id, "encryptedValue": f"of {id}"}

    result = {"type": "TOOL_CALL_RESULT", "toolCallId": "c", "messageId": "t", "content": "1"}
    items = seal("r"), call("look"), seal("c", "tool-call"), result, seal("t"), text("A"), seal("m")
    visitor = await chat(run(*items), FINE)
    await visitor.say("Hi")
    await visitor.say("More")
    _, reasoning, calling, result, answer, _ = sent("messages")[1]
    holders = reasoning, calling["toolCalls"][0], result, answer
    assert [(h["id"], h["encryptedValue"]) for h in holders] == [(id, f"of {id}") for id in "rctm"]


@pytest.mark.parametrize("streamed", [[], [text("New", "n")], [text("New", "other")]])
async def test_a_snapshot_adds_only_what_is_new(agent, streamed):
    looking = {"id": "c", "function": {"name": "look", "arguments": "{}"}}
    messages = [
        {"id": "0", "role": "assistant", "content": "Old"},
        {"id": "1", "role": "user", "content": "Hello"},
        {"id": "2", "role": "assistant", "toolCalls": [looking]},
        {"id": "3", "role": "tool", "toolCallId": "c", "content": "Found"},
        {"id": "n", "role": "assistant", "content": "New"},
    ]
    bot = await agent(run({"type": "MESSAGES_SNAPSHOT", "messages": messages}, *streamed)).reply()
    assert (bot.text, [block.outcome for block in bot.of(blocks.ToolCall)]) == ("New", ["ok"])


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"type": "STATE_SNAPSHOT", "snapshot": "x" * 100_001}, "over 100000 bytes"),
        (patch({"op": "remove", "path": "/private"}), "does not fit"),
        (patch(5), "does not fit"),
        (patch(*({"op": "copy", "from": "/a", "path": "/a/-"} for _ in range(60))), "over 100000"),
    ],
)
async def test_an_unusable_state_is_dropped_and_reported(agent, sent, event, words):
    bot = await agent(run(patch({"op": "add", "path": "/a", "value": [1]})), run(event)).reply()
    (trouble,) = (await bot.reply()).of(Trouble)
    assert words in trouble.cause
    await bot.reply()
    assert sent("state") == [{}, {"a": [1]}, {}]


async def test_the_agent_is_told_of_the_visitor_but_gets_no_token(agent, scripted, sent):
    visitor = Visitor(Identity({"name": "Åse"}, user_token="token-1"), "Gold")
    bot = agent(FINE, context={"visitor": visitor}, apiKey="key-1")
    bot.adapter.context.caller, bot.adapter.context.page = Caller("c-17"), Page("/cart", "Cart")
    await bot.reply()
    values = [item["value"] for item in sent("context")[0]]
    assert values == ["c-17", '{"name":"Åse"}', "Gold", '{"url":"/cart","title":"Cart"}']
    assert sent("forwardedProps")[0]["visitor"]["tag"] == "c-17"
    assert "token-1" not in str(scripted.requests[0]["body"])
    assert scripted.requests[0]["headers"]["Authorization"] == "Bearer key-1"


async def test_old_turns_are_left_out_and_the_rest_keep_their_ids(agent, sent):
    history = [Said(role, f"{n}" * 200) for n in range(5) for role in ("user", "assistant")]
    bot = await agent(FINE, context={"history": history}, historyCharacters=1000).reply()
    history += [Said("user", "Hello"), Said("assistant", "x" * 300)]
    await bot.reply()
    first, second = sent("messages")
    assert [message["content"][0] for message in first] == list("3344H")
    assert second[:3] == first[2:]


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (run(text("")), "without saying anything"),
        (run(type="cancelled"), "was cancelled"),
        (run(type="interrupt"), "must name 1 to 20"),
        (run(call("look", "x" * 1_000_001)), "over 1000000"),
        (failure(503, "Later"), "overloaded"),
    ],
)
async def test_a_run_that_fails_is_not_repeated(agent, scripted, reply, words):
    with pytest.raises(VendorError, match=words):
        await agent(reply).reply()
    assert len(scripted.requests) == 1


async def test_an_agent_that_never_stops_calling_is_stopped(agent, sent):
    with pytest.raises(VendorError, match="past the limit"):
        await agent(run(call("read_cart")), tools=CART).reply()
    assert list(map(len, sent("tools"))) == [1] * MAX_ROUNDS + [0]


async def test_a_tool_that_we_lack_fails_for_the_agent(agent, sent):
    bot = await agent(run(call("draw"), type="success", pendingToolCallIds=["c"]), FINE).reply()
    assert bot.text == "Fine."
    assert "no tool of this name" in sent("messages")[1][-1]["content"]


async def test_an_approval_that_may_have_arrived_is_never_sent_again(chat, sent):
    visitor = await chat(PAYMENT, Reply(then="cut"), FINE)
    await visitor.say("Pay")
    assert not (await visitor.press("Confirm"))["failure"].get("retry")
    await visitor.say("Well?")
    approval = {"interruptId": "i", "status": "resolved", "payload": {"approved": True}}
    assert sent("resume") == [None, [approval], None]
    assert "may or may not" in sent("messages")[2][-2]["content"]


async def test_an_approval_that_certainly_did_not_arrive_can_be_retried(chat, sent):
    visitor = await chat(PAYMENT, failure(429, "Later"), FINE)
    await visitor.say("Pay")
    end = await visitor.press("Confirm")
    assert (await visitor.turn("retry", turn=end["turn"]))["status"] == "ok"
    assert sent("resume")[1] == sent("resume")[2]
    assert [message["role"] for message in sent("messages")[2]] == ["user", "assistant"]


@pytest.mark.parametrize(
    ("more", "label", "answer"),
    [
        ({}, "Cancel", None),
        ({"expiresAt": "2020-01-01T00:00:00Z"}, "Confirm", None),
        ({"responseSchema": {"type": "boolean"}}, "Cancel", False),
        ({"responseSchema": {"properties": {"ok": {"type": "boolean"}}}}, "Confirm", {"ok": True}),
    ],
)
async def test_an_interrupt_without_a_call(chat, sent, more, label, answer):
    visitor = await chat(interrupted(message="Go on?", **more), FINE)
    await visitor.say("Hi")
    assert visitor.blocks("confirmation")[0]["description"] == "Go on?"
    await visitor.press(label)
    (entry,) = sent("resume")[1]
    assert entry["status"] == ("cancelled" if answer is None else "resolved")
    assert entry.get("payload") == answer
    assert sent("messages")[1] == sent("messages")[0]


async def test_a_flat_schema_is_a_form(chat, sent):
    fields = {
        "mail": {"type": "string", "format": "email"},
        "size": {"enum": ["S", "L"]},
        "count": {"type": "integer"},
        "gift": {"type": "boolean"},
        "extras": {"type": "array"},
    }
    schema = {"type": "object", "properties": fields, "required": ["mail"]}
    visitor = await chat(interrupted(message="Details?", responseSchema=schema), FINE)
    await visitor.say("Hi")
    (form,) = visitor.blocks("form")
    assert [field["kind"] for field in form["fields"]] == ["email", "choice", "number", "choice"]
    values = {"mail": "a@shop.example", "size": "L", "count": "2", "gift": "No"}
    await visitor.turn("submit", form=form["id"], values=values)
    assert sent("resume")[1][0]["payload"] == values | {"count": 2, "gift": False}


async def test_a_schema_that_fits_nothing_is_reported(agent, sent):
    schema = {"properties": {"seats": {"type": "array"}}, "required": ["seats"]}
    bot = await agent(interrupted(message="Which seats?", responseSchema=schema), FINE).reply()
    assert (bot.text, len(bot.of(Trouble))) == ("Which seats?", 1)
    await bot.reply(Utterance("1 and 2"))
    assert sent("resume")[1][0]["status"] == "cancelled"


def function(name, shop, **more):
    return {"name": name, "callbackUrl": f"{shop.address}/{name}", **more}


async def test_a_failed_call_is_not_repeated_after_a_confirmation(chat, scripted):
    async with Scripted() as shop:
        shop.reply = in_turn(failure(500, "Broken"), Reply([{"ok": 1}]))
        runs = (
            run(call(name, id=f"c{n}")) for n, name in enumerate(["refund", "cancel", "refund"])
        )
        declared = [function("refund", shop), function("cancel", shop, confirm=True)]
        visitor = await chat(*runs, FINE, protocolFunctions=declared)
        await visitor.say("Refund and cancel")
        await visitor.press("Confirm")
    assert [request["path"] for request in shop.requests] == ["/refund", "/cancel"]
    assert len(scripted.requests) == 4


async def test_dropping_content_leaves_nothing_that_was_said(agent, sent):
    snapshot = {"type": "STATE_SNAPSHOT", "snapshot": {"note": "SAID"}}
    sealed = {"type": "REASONING_ENCRYPTED_VALUE", "entityId": "m", "encryptedValue": "SAID"}
    items = snapshot, call("pay", '{"to": "SAID"}'), text("Hi"), sealed
    bot = await agent(interrupted(*items, toolCallId="c", message="SAID?"), FINE).reply()
    assert msgspec.json.encode(bot.adapter.state).count(b"SAID") == 4
    bot.adapter.drop_content()
    assert b"SAID" not in msgspec.json.encode(bot.adapter.state)
    await bot.reply()
    assert sent("resume")[-1] == [{"interruptId": "i", "status": "cancelled"}]


@pytest.mark.parametrize(("label", "made"), [("Confirm", 1), ("Cancel", 0)])
async def test_a_tool_of_ours_runs_once_the_agent_has_its_approval(chat, sent, label, made):
    async with Scripted() as shop:
        shop.reply = Reply([b"Refunded"])
        asking = interrupted(call("refund"), toolCallId="c")
        waiting = run(call("refund"), type="success", pendingToolCallIds=["c"])
        visitor = await chat(asking, waiting, FINE, protocolFunctions=[function("refund", shop)])
        await visitor.say("Refund")
        assert shop.requests == []
        assert (await visitor.press(label))["status"] == "ok"
    assert (len(shop.requests), str(sent("messages")[-1]).count("Refunded")) == (made, made)
