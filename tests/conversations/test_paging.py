"""Long conversations: a room holds the tail, and the rest is read page by page."""

import json

import pytest

from chatweb.conversations.live.pages import PAGE_MESSAGES
from tests.support.model import says


async def all_pages(visitor):
    more = visitor.of_type("snapshot")[-1].get("more")
    while more:
        answer = await visitor.request("earlier", before=visitor.messages[0]["id"])
        assert answer["type"] == "ack", answer
        more = visitor.of_type("earlier")[-1].get("more")
    return visitor.messages


@pytest.mark.parametrize("history", ["private", "none"])
async def test_a_history_larger_than_any_buffer_opens_whole_or_paged(stack, model, history):
    here, there = stack
    visitor = await here.chat("openai", model.gateway_parameters(), history=history)
    model.script = says("x" * 390_000)
    for number in range(60):
        await visitor.say(str(number))

    old = await there.visit(visitor.key, timeout=60)
    assert old.view == visitor.view
    paged = await there.visit(visitor.key, paged=True)
    assert len(paged.messages) == 1
    assert await all_pages(paged) == visitor.messages

    hello = {"type": "hello", "key": visitor.key}
    ids = []
    async with there.http.post(
        f"{there.url}/talk/v1/stream", json=hello, read_bufsize=2**21
    ) as stream:
        while (frame := json.loads((await stream.content.readuntil(b"\n\n"))[5:])).get("messages"):
            ids[:0] = [message["id"] for message in frame["messages"]]
    assert ids == [message["id"] for message in visitor.messages]


@pytest.mark.parametrize("history", ["private", "none"])
async def test_the_model_still_reads_as_far_back_as_its_budget(stack, model, history):
    visitor = await stack[0].chat("openai", model.gateway_parameters(), history=history)
    for number in range(70):
        await visitor.say(str(number), id=f"m{number}")
    assert len(model.received[-1]["messages"]) == 139

    # As before paging, a history that fits one frame comes in one.
    old = await stack[1].visit(visitor.key)
    assert old.of_type("snapshot")[0]["messages"] == visitor.messages
    paged = await stack[1].visit(visitor.key, paged=True)
    assert paged.messages == visitor.messages[-PAGE_MESSAGES:]
    assert await all_pages(paged) == visitor.messages
    assert (await paged.request("earlier", before="nothing"))["code"] == "message_gone"

    frame = {"type": "earlier", "id": "e", "before": "m3"}
    url = f"{stack[1].url}/talk/v1/frames"
    page = await (await stack[1].http.post(url, json={"key": visitor.key, "frame": frame})).json()
    assert page == frame | {"messages": visitor.messages[:6]}

    await visitor.request("clear")
    assert (await paged.request("earlier", before="m3"))["code"] == "message_gone"


async def test_ids_buttons_and_thumbs_work_from_before_the_tail(stack, sandbox):
    sandbox.boost.asks_consent = False
    visitor = await stack[0].chat("boost", sandbox.boost.gateway_parameters())
    await visitor.idle()
    await visitor.say("hello", id="first")
    thumbed = visitor.messages[-1]["id"]
    await visitor.say("cards")
    [button] = [
        b for card in visitor.blocks("carousel")[0]["cards"][:1] for b in card["buttons"][:1]
    ]
    for _ in range(105):
        await visitor.say("hello")

    count = len(visitor.messages)
    assert (await visitor.request("send", id="first", text="Again"))["type"] == "ack"
    assert (await visitor.request("feedback", messageId=thumbed, thumb="up"))["type"] == "ack"
    await visitor.turn("action", button=button["id"])
    assert visitor.texts()[count] == button["label"]
    fresh = await stack[1].visit(visitor.key)
    assert fresh.messages == visitor.messages
    assert [m["id"] for m in fresh.messages if m.get("thumb") == "up"] == [thumbed]
