"""Thumbs, comments, asking again and the transcript, on any gateway."""

import re

import pytest

from tests.support.model import held, says
from tests.support.scripted import completion, failure, in_turn
from tests.support.waiting import eventually

ON = {"allowFeedback": True}
COUNTS = """
from chatweb.clients.models import DailyCount
rows = DailyCount.objects.filter(client='{}').values_list('good_ratings', 'bad_ratings', 'comments')
print(*rows)
"""
COMMENTS = """
from uuid import UUID
from chatweb.conversations.storage import histories
print([e.backstage.comment for e in histories.whole(UUID('{}')) if e.backstage])
"""


@pytest.fixture
def boost(sandbox):
    sandbox.boost.asks_consent = False
    return sandbox.boost


def contents(body):
    return [message["content"] for message in body["messages"]]


async def test_a_thumb_and_its_comment_are_stored_shown_and_counted(stack, model):
    here, there = stack
    visitor = await here.chat("openai", model.gateway_parameters(), look=ON)
    await visitor.say("hello")
    question, reply = visitor.messages
    assert (question.get("thumb"), reply["thumb"]) == (None, "none")
    other = await there.visit(visitor.key)
    for thumb, comment in (("up", "Oops"), ("down", ""), ("down", "Wrong\0"), ("down", "")):
        answer = await other.request(
            "feedback", messageId=reply["id"], thumb=thumb, comment=comment
        )
        assert answer["type"] == "ack"
    await visitor.until(lambda: reply["thumb"] == "down")
    assert await here.shell(COMMENTS.format(visitor.conversation)) == "['Wrong']"

    async def counted():
        return await here.shell(COUNTS.format(visitor.client)) == "(0, 1, 1)"

    await eventually(counted, 60)


async def test_feedback_that_makes_no_sense_is_refused(server, model):
    visitor = await server.chat("openai", model.gateway_parameters())
    await visitor.say("hello")
    question, reply = (message["id"] for message in visitor.messages)

    async def code(message, thumb="up", **more):
        return (await visitor.request("feedback", messageId=message, thumb=thumb, **more)).get(
            "code"
        )

    assert "thumb" not in visitor.messages[1]
    assert await code(reply) == (await visitor.request("again"))["code"] == "unsupported"
    await server.change_client(visitor.client, clientParameters=ON)
    assert await code(question) == await code(reply, "none", comment="Hm") == "unsupported"
    assert await code(reply, comment="x" * 2001) == "bad_frame"
    # A reply from before the switch takes a thumb too.
    assert await code(reply, comment="x" * 2000) is None


async def test_the_vendor_gets_a_thumb_once_and_only_for_its_own_message(server, boost, model):
    visitor = await server.chat("boost", boost.gateway_parameters(), look=ON)
    await visitor.say("hello")
    reply = visitor.messages[-1]["id"]
    for thumb, comment in (("down", ""), ("down", "Why"), ("up", "")):
        await visitor.request("feedback", messageId=reply, thumb=thumb, comment=comment)

    def thumbs():
        return [body["value"] for body in boost.received if body.get("type") == "feedback"]

    await eventually(lambda: "positive" in thumbs())
    assert thumbs() == ["negative", "positive"]
    gateway = await server.gateway("openai", model.gateway_parameters())
    await server.change_client(visitor.client, aiGatewayId=gateway)
    assert (await visitor.request("feedback", messageId=reply, thumb="down"))["type"] == "ack"
    await visitor.say("more")
    assert "cannot take a Thumbed" not in server.log


async def test_asking_again_replaces_the_reply_in_the_models_history(stack, model):
    here, there = stack
    look = {**ON, "inputModes": ["Document"], "allowThinking": True}
    visitor = await here.chat("openai", model.gateway_parameters(), look=look)
    assert (await visitor.request("again"))["code"] == "nothing_to_retry"
    await visitor.say("one")
    upload = await here.upload(visitor.key, "a.txt", b"file-text")
    await visitor.say("two", attachments=[upload["id"]], think=True)
    other = await there.visit(visitor.key)
    for better in ("Better", "Best"):
        model.script = says(better)
        assert (await other.turn("again"))["turn"] == other.messages[2]["id"]
        assert model.received[-1] == model.received[1]
    assert [m.get("supersedes", False) for m in other.messages] == [False] * 4 + [True] * 2

    gate = held(model)
    await other.request("send", text="three")
    assert (await other.request("again"))["code"] == "nothing_to_retry"
    gate.set()
    await other.sees("second half")
    assert contents(model.received[-1])[3:] == ["Best", "three"]


async def test_a_failed_asking_keeps_the_reply_until_a_retry_replaces_it(server, scripted):
    scripted.reply = in_turn(completion("Old"), failure(401, "No"), completion("New"))
    parameters = {"baseAddress": scripted.address, "modelName": "m"}
    visitor = await server.chat("openai", parameters, look=ON, limits={"messagesPerHour": 4})
    await visitor.say("one")
    assert (await visitor.turn("again"))["status"] == "error"
    await visitor.turn("retry")
    await visitor.say("two")
    assert contents(scripted.requests[-1]["body"]) == ["one", "New", "two"]
    assert (await visitor.request("again"))["code"] == "rate_limited"


async def test_a_failed_asking_leaves_the_message_answered(server, scripted):
    scripted.reply = in_turn(completion("Old"), failure(401, "No"), completion("Next"))
    parameters = {"baseAddress": scripted.address, "modelName": "m"}
    visitor = await server.chat("openai", parameters, look=ON)
    await visitor.say("one")
    assert (await visitor.turn("again"))["status"] == "error"
    await visitor.say("two")
    assert not visitor.state.get("missed")


async def test_asking_again_never_approves_anything(server, sandbox):
    visitor = await server.chat("plugix", sandbox.plugix.gateway_parameters(), look=ON)
    await visitor.say("rewrite them")
    assert (await visitor.request("again"))["code"] == "blocked"
    await visitor.turn("action", button=visitor.blocks("confirmation")[0]["confirm"]["id"])
    assert (await visitor.request("again"))["code"] == "button_gone"
    assert sandbox.plugix.saves == 1


@pytest.mark.parametrize("history", ["private", "none"])
async def test_the_transcript_is_whole_and_in_the_visitors_language_and_time(
    server, model, history
):
    visitor = await server.chat("openai", model.gateway_parameters(), history=history)
    # Long enough for the first ones to leave the tail.
    model.script = says({"reasoning_content": "Pondering"}, "x" * 120_000)
    for number in range(4):
        await visitor.say(f"Frage {number}")
    _, answer = await server.talk("transcript", visitor.key, language="de", timezone="Asia/Tokyo")
    text = answer["text"]
    assert text.startswith("Garden help (Asia/Tokyo)\n")
    assert re.findall(r"\] (\w+):\n(Frage \d|x)", text) == [
        line for number in range(4) for line in (("Sie", f"Frage {number}"), ("Assistent", "x"))
    ]
    hour = (int(visitor.messages[0]["time"][11:13]) + 9) % 24
    assert (int(re.search(r" (\d\d):\d\d\]", text)[1]), "Pondering" in text) == (hour, False)
    _, answer = await server.talk("transcript", visitor.key, timezone="../nowhere")
    assert re.match(r"Garden help \(UTC\)\n\n\[.*\] You:\nFrage 0\n", answer["text"])


async def test_the_transcript_spells_out_rich_blocks(server, sandbox):
    visitor = await server.chat("indigo", sandbox.indigo.gateway_parameters())
    await visitor.say("carousel")
    text = (await server.talk("transcript", visitor.key))[1]["text"]
    [carousel] = visitor.blocks("carousel")
    for card in carousel["cards"]:
        assert f"\n{card['title']}\n" in text
        assert f"\n- {card['buttons'][0]['label']}" in text
    assert "<p>" not in text
