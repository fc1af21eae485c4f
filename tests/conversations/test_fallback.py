"""A second gateway answers when the first fails."""

import asyncio

import pytest

from tests.support.desk import HANDOFF, ask
from tests.support.scripted import Reply, Scripted, chunk, completion, events, failure, in_turn
from tests.support.waiting import eventually

DOWN = failure(401, "No such key")
NOTES = """
from chatweb.clients.models import ChatClient
client = ChatClient.objects.get(pk='{}')
print(*client.gateway.failures.all(), *client.daily_counts.values_list('fallbacks', flat=True))
"""


@pytest.fixture
async def second():
    async with Scripted() as vendor:
        vendor.reply = completion("Second.")
        yield vendor


def model_at(vendor, **more):
    return {"baseAddress": vendor.address, "modelName": "any", **more}


async def chat(server, first, fallback, **client):
    return await server.chat(*first, fallbackGatewayId=await server.gateway(*fallback), **client)


def turns(visitor):
    return [f["type"] for f in visitor.frames if f["type"].startswith("turn.")]


async def test_the_second_answers_the_same_turn_with_the_history(stack, scripted, second):
    here, there = stack
    visitor = await chat(here, ("openai", model_at(scripted)), ("openai", model_at(second)))
    other = await there.visit(visitor.key)
    for reply, text in ((completion("First."), "one"), (DOWN, "two"), (completion("First."), "3")):
        scripted.reply = reply
        assert (await visitor.say(text))["status"] == "ok"
    assert visitor.texts() == ["one", "First.", "two", "Second.", "3", "First."]
    assert turns(visitor) == ["turn.start", "turn.end"] * 3
    [asked] = (request["body"]["messages"] for request in second.requests)
    assert [message["content"] for message in asked[-3:]] == ["one", "First.", "two"]
    assert "Second." in str(scripted.requests[-1]["body"])
    await other.until(lambda: other.view == visitor.view)


@pytest.mark.parametrize(
    ("reply", "code"),
    [
        (Reply([events(chunk(content="Half"))], then="cut"), "interrupted"),
        (failure(400, "Blocked", code="content_filter"), "refused"),
    ],
)
async def test_what_was_shown_or_refused_is_not_passed_on(server, scripted, second, reply, code):
    visitor = await chat(server, ("openai", model_at(scripted)), ("openai", model_at(second)))
    scripted.reply = reply
    assert (await visitor.say("one"))["failure"]["code"] == code
    assert second.requests == []


async def test_when_both_fail_retry_begins_with_the_first(server, scripted, second):
    visitor = await chat(server, ("openai", model_at(scripted)), ("openai", model_at(second)))
    scripted.reply = second.reply = DOWN
    assert (await visitor.say("one"))["failure"]["retry"]
    scripted.reply = completion("First.")
    await visitor.turn("retry")
    assert visitor.texts() == ["one", "First."]
    assert (len(scripted.requests), len(second.requests)) == (2, 1)


async def test_a_failing_gateway_is_rested_and_probed(server, scripted, second):
    visitor = await chat(server, ("openai", model_at(scripted)), ("openai", model_at(second)))
    scripted.reply = DOWN
    for number in range(5):
        await visitor.say(f"question {number}")
    assert (len(scripted.requests), visitor.texts("bot")) == (3, ["Second."] * 5)
    scripted.reply = completion("First.")

    async def back():
        await asyncio.sleep(1)
        await visitor.say("again")
        return visitor.texts()[-1] == "First."

    await eventually(back, 40)
    assert "question" not in str(scripted.requests[3]["body"]), "no visitor waited for the probe"
    notes = await server.shell(NOTES.format(visitor.client))
    assert notes.startswith("It works again, and is no longer rested. It is rested.")
    assert int(notes.split()[-1]) >= 5


async def test_a_failed_greeting_is_passed_on_and_shows_no_error(server, scripted, second):
    scripted.reply = DOWN
    first = "boost", {"baseAddress": scripted.address}
    visitor = await chat(server, first, ("openai", model_at(second)))
    await visitor.idle()
    assert "failure" not in visitor.state
    await visitor.say("one")
    assert visitor.texts() == ["one", "Second."]
    assert not visitor.state.get("turn")


async def test_the_buttons_of_the_second_work_and_keep_the_chat_there(server, scripted, sandbox):
    scripted.reply = DOWN
    fallback = "plugix", sandbox.plugix.gateway_parameters()
    visitor = await chat(server, ("openai", model_at(scripted)), fallback)
    await visitor.say("Rewrite the descriptions")
    scripted.reply = completion("First.")
    [question] = visitor.blocks("confirmation")
    assert (await visitor.turn("action", button=question["confirm"]["id"]))["status"] == "ok"
    assert len(scripted.requests) == 1


async def test_asking_for_a_person_stops_the_first_and_calls_no_second(server, scripted, second):
    scripted.reply = Reply(then="stall")
    gateways = ("openai", model_at(scripted)), ("openai", model_at(second))
    visitor = await chat(server, *gateways, handoff=HANDOFF)
    await visitor.request("send", text="one")
    await eventually(lambda: scripted.requests)
    await ask(visitor)
    assert (second.requests, visitor.state.get("turn")) == ([], None)


async def test_a_second_that_asks_for_consent_can_be_given_it(server, scripted, sandbox):
    scripted.reply = DOWN
    fallback = "boost", sandbox.boost.gateway_parameters()
    visitor = await chat(server, ("openai", model_at(scripted)), fallback)
    assert (await visitor.say("hello"))["failure"]["retry"]
    await visitor.press(visitor.blocks("buttons")[0]["buttons"][0]["label"])
    assert (await visitor.turn("retry"))["status"] == "ok"
    assert "missed" not in visitor.state


async def test_a_form_is_answered_to_the_gateway_that_asked(server, scripted, second):
    visitor = await chat(
        server, ("openai", model_at(scripted)), ("rasa", {"baseAddress": second.address})
    )
    form = {"fields": [{"name": "mail", "label": "Mail"}]}
    scripted.reply, second.reply = DOWN, Reply([[{"custom": {"form": form}}]])
    await visitor.say("one")
    scripted.reply, second.reply = completion("First."), Reply([[{"text": "Thanks."}]])
    await visitor.turn("submit", form=visitor.blocks("form")[0]["id"], values={"mail": "x"})
    assert visitor.texts()[-1] == "Thanks."


async def test_a_bot_that_cannot_be_told_of_a_call_does_not_follow_it(server, scripted, second):
    tool = {"name": "refund", "description": "Pays.", "callbackUrl": f"{second.address}/refund"}
    first = "openai", model_at(scripted, protocolFunctions=[tool])
    visitor = await chat(server, first, ("rasa", {"baseAddress": second.address}))
    call = {"index": 0, "id": "c1", "function": {"name": "refund", "arguments": "{}"}}
    scripted.reply = in_turn(Reply([events(chunk("tool_calls", tool_calls=[call]))]), DOWN)
    assert (await visitor.say("Refund 7"))["status"] == "error"
    assert [request["path"] for request in second.requests] == ["/refund"]


async def test_odd_messages_rest_nothing_and_a_failing_second_ends_a_rest(server, scripted, second):
    visitor = await chat(server, ("openai", model_at(scripted)), ("openai", model_at(second)))
    for reply in [completion("")] * 4 + [DOWN] * 4:
        scripted.reply = reply
        await visitor.say("one")
    assert len(scripted.requests) == 7
    scripted.reply, second.reply = completion("First."), DOWN
    await visitor.say("two")
    await visitor.turn("retry")
    assert visitor.texts()[-1] == "First."
