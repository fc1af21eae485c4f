"""The site's server speaks first."""

import asyncio

import pytest
from django.utils import timezone

from chatweb.conversations.rules import endings
from chatweb.conversations.rules.ledger import Ledger
from chatweb.events.blocks import Text
from chatweb.events.messages import Message
from chatweb.events.transcript import Cursor, Transcript
from tests.support.model import held


async def opened(server, vendor, parameters, **fields):
    """A session's key, and its route for messages."""
    client = await server.client(vendor, parameters, **fields)
    session = await server.session(client)
    route = f"web-chat-client/{client}/sessions/{session['sessionId']}/messages"
    return session["accessKey"], route


async def post(server, route, name, text):
    return (await server.api("POST", route, {"id": name, "text": text}))["messageId"]


async def posted(server, key):
    return (await server.talk("config", key))[1].get("posted")


@pytest.mark.parametrize("history", ["private", "none"])
async def test_a_post_is_shown_once_and_the_model_reads_it(stack, model, history):
    here, there = stack
    key, route = await opened(here, "openai", model.gateway_parameters(), history=history)
    there.api_key = here.api_key
    assert await posted(here, key) is None
    first = await post(here, route, "a", "Your **order** has shipped.")
    assert await posted(there, key) == first
    visitor = await there.visit(key)
    [message] = visitor.messages
    assert (message["id"], message["role"], message["posted"]) == (first, "bot", True)

    gate = held(model)
    await visitor.request("send", text="When?")
    await visitor.until(lambda: len(visitor.texts()) == 3 and visitor.texts()[2])
    ids = await asyncio.gather(*(post(server, route, "b", "Tomorrow.") for server in stack * 2))
    await visitor.sees("Tomorrow.")
    gate.set()
    await visitor.idle()
    assert await post(here, route, "a", "Other words") == first
    assert (len(set(ids)), await posted(here, key)) == (1, ids[0])
    await visitor.say("Thanks")
    assert [(m["role"], m["content"]) for m in model.received[-1]["messages"]] == [
        ("user", "[The visitor opens the chat.]"),
        ("assistant", "Your **order** has shipped."),
        ("user", "When?"),
        ("assistant", "First half, second half.\n\nTomorrow."),
        ("user", "Thanks"),
    ]
    assert (await here.visit(key)).messages == visitor.messages


async def test_a_post_goes_to_the_newest_and_no_repeat_follows_it_elsewhere(server, model):
    look = {"allowConversations": True}
    key, route = await opened(server, "openai", model.gateway_parameters(), look=look)
    first = await server.visit(key)
    await first.say("one")
    second = await server.visit(key, conversation="new")
    message = await post(server, route, "a", "Hello there")
    await second.sees("Hello there")
    rows = await server.conversations(key)
    assert [(r["title"], r["newest"] == message, r["unprompted"]) for r in rows] == [
        ("Hello there", True, True),
        ("one", False, False),
    ]
    await server.talk("conversations/delete", key, conversation=second.conversation)
    await post(server, route, "a", "Hello there")
    assert await posted(server, key) is None
    assert (await server.visit(key)).texts() == ["one", "You said: one"]


async def test_the_vendor_is_not_called_until_the_visitor_comes(server, sandbox):
    key, route = await opened(server, "indigo", sandbox.indigo.gateway_parameters())
    await post(server, route, "a", "First")
    await post(server, route, "b", "Second")
    visitor = await server.visit(key)
    await visitor.sees("Hello there")
    assert visitor.texts()[:2] == ["First", "Second"]
    assert visitor.of_type("snapshot")[0]["state"] == {}


async def test_a_post_is_in_the_transcript_before_the_vendor_has_one(server, sandbox):
    key, route = await opened(server, "boost", sandbox.boost.gateway_parameters())
    await post(server, route, "a", "Shipped")
    assert (await server.talk("transcript", key))[1]["text"].endswith("\nShipped\n")


async def test_a_post_that_cannot_be_made_says_why(server, model):
    limits = {"maxMessages": 1}
    key, route = await opened(server, "openai", model.gateway_parameters(), limits=limits)
    _, other = await opened(server, "openai", model.gateway_parameters())
    foreign = "/".join([*other.split("/")[:2], *route.split("/")[2:]])
    await post(server, route, "a", "One")
    fine = {"id": "b", "text": "Two"}
    for path, body, status, words in (
        (route, {"text": "Two"}, 400, "id: "),
        (route, fine | {"text": " \x01\n"}, 400, "text: This field may not be blank."),
        (route, fine | {"text": "x" * 32_001}, 400, "32000"),
        (route, fine, 409, "limit of 1 messages"),
        (foreign, fine, 404, "No session"),
    ):
        headers = {"Authorization": f"Bearer {server.api_key}"}
        answer = await server.http.post(f"{server.url}/api/v1/{path}", json=body, headers=headers)
        assert (answer.status, words in (await answer.json())["error"]) == (status, True)
    # A refused id is not used up.
    visitor = await server.visit(key)
    await visitor.request("clear")
    await post(server, route, "b", "Two")
    await visitor.sees("Two")


def test_a_post_that_a_dead_owner_had_only_stored_is_shown_by_the_next():
    message = Message("p", "bot", [Text("Hi", "markdown")], timezone.now(), posted=True)
    ledger, transcript = Ledger(posting=message), Transcript(Cursor.fresh())
    for event in endings.recover(ledger, transcript):
        transcript.apply(event)
    assert (transcript.messages, ledger.accepted) == ([message], [])
