"""One key, several conversations."""

import signal

import pytest

from chatweb.conversations.rules.limits import MAX_CONVERSATIONS, MAX_WAITING
from tests.support.scripted import Reply
from tests.support.waiting import eventually

ON = {"allowConversations": True, "inputModes": ["Document"]}


@pytest.fixture
def boost(sandbox):
    sandbox.boost.asks_consent = False
    return sandbox.boost


async def another(server, key, text):
    visitor = await server.visit(key, conversation="new")
    await visitor.say(text)
    return visitor


async def titles(server, key):
    return [row["title"] for row in await server.conversations(key)]


@pytest.mark.parametrize("history", ["private", "none", "review"])
async def test_a_visitor_starts_lists_and_returns(stack, model, history):
    here, there = stack
    first = await here.chat("openai", model.gateway_parameters(), look=ON, history=history)
    key = first.key
    assert (await there.visit(key, conversation="new")).conversation == first.conversation
    assert await there.conversations(key) == []
    await first.say("Where is\n my   parcel?")
    second = await another(there, key, "word " * 40)
    assert [m["content"] for m in model.received[-1]["messages"]] == ["word " * 40]

    rows = await here.conversations(key)
    assert [(r["id"], r["title"], r["newest"], r["unprompted"]) for r in rows] == [
        (second.conversation, "word " * 15 + "word…", second.messages[-1]["id"], False),
        (first.conversation, "Where is my parcel?", first.messages[-1]["id"], False),
    ]
    assert (await here.visit(key)).view == second.view
    back = await there.visit(key, conversation=first.conversation)
    # That process has been following, and may be a moment behind.
    await back.until(lambda: back.view == first.view)
    await back.say("And now?")
    await first.sees("You said: And now?")
    assert len(second.messages) == 2
    assert (await here.visit(key)).conversation == first.conversation


async def test_an_empty_conversation_is_reused_and_not_listed_even_if_greeted(server, boost):
    first = await server.chat("boost", boost.gateway_parameters(), look=ON)
    await first.say("hello")
    second = await server.visit(first.key, conversation="new")
    await second.idle()
    third = await server.visit(first.key, second, conversation="new")
    assert third.conversation == second.conversation != first.conversation
    assert third.messages
    assert await titles(server, first.key) == ["hello"]
    assert len(boost.chats) == 2


async def test_an_unknown_or_foreign_id_opens_nothing_of_anyone_else(server, model):
    mine = await server.chat("openai", model.gateway_parameters(), look=ON)
    await mine.say("mine")
    other = await server.visit((await server.session(mine.client))["accessKey"])
    await other.say("theirs")
    later = await another(server, other.key, "theirs too")
    send = {"type": "send", "id": "1", "text": "stray"}
    for wanted in (other.conversation, later.conversation, "nonsense\0"):
        assert (await server.visit(mine.key, conversation=wanted)).view == mine.view
        for route in ("frames", "transcript", "conversations/delete"):
            status, answer = await server.talk(route, mine.key, conversation=wanted, frame=send)
            assert (status, answer["code"]) == (404, "conversation_gone")
    assert await titles(server, other.key) == ["theirs too", "theirs"]
    assert (await server.talk("conversations/delete", mine.key))[1]["code"] == "bad_request"
    assert (await server.talk("conversations", "wky_wrong"))[0] == 401


async def test_with_the_switch_off_there_is_only_the_first(server, model):
    first = await server.chat("openai", model.gateway_parameters(), look=ON)
    await first.say("one")
    second = await another(server, first.key, "two")
    await server.change_client(first.client, clientParameters={"allowConversations": False})
    assert (await second.next("error"))["code"] == "conversation_gone"
    for wanted in ("new", second.conversation):
        assert (await server.visit(first.key, conversation=wanted)).view == first.view
    assert (await server.talk("conversations", first.key))[1]["code"] == "unsupported"
    # A tab that is still in the second must not clear the first.
    clear = {"type": "clear", "id": "1"}
    for route in ("frames", "transcript"):
        status, _ = await server.talk(
            route, first.key, conversation=second.conversation, frame=clear
        )
        assert status == 404
    _, answer = await server.talk("transcript", first.key, conversation=first.conversation)
    assert "You said: one" in answer["text"]


async def test_the_fallback_reaches_the_conversation_that_it_names(stack, model):
    here, there = stack
    first = await here.chat("openai", model.gateway_parameters(), look=ON)
    await first.say("one")
    second = await another(here, first.key, "two")
    frame = {"type": "send", "id": "h", "text": "by HTTP"}
    await there.talk("frames", first.key, conversation=first.conversation, frame=frame)
    await first.sees("You said: by HTTP")
    hello = {"type": "hello", "key": first.key, "conversation": second.conversation}
    async with there.http.post(f"{there.url}/talk/v1/stream", json=hello) as stream:
        snapshot = (await stream.content.readline()).decode()
    assert (second.conversation in snapshot, "two" in snapshot, "HTTP" in snapshot) == (1, 1, 0)


@pytest.mark.parametrize("history", ["private", "none"])
@pytest.mark.parametrize("doomed", [0, 1])
async def test_deleting_takes_its_files_and_vendor_thread_and_closes_its_tabs(
    stack, boost, model, doomed, history
):
    here, there = stack
    first = await here.chat("openai", model.gateway_parameters(), look=ON, history=history)
    key, tabs, files = first.key, [], []
    for name in ("zero", "one"):
        tabs.append(await here.visit(key, conversation="new"))
        files.append((await here.upload(key, f"{name}.txt", name.encode()))["id"])
        await tabs[-1].say(name, attachments=files[-1:])
    draft = (await here.upload(key, "draft.txt", b"draft"))["id"]
    gone, kept = tabs[doomed], tabs[1 - doomed]
    taken = await kept.request("send", text="Mine too", attachments=[files[doomed]])
    assert taken["code"] == "file_gone"
    await here.change_client(
        first.client, aiGatewayId=await here.gateway("boost", boost.gateway_parameters())
    )
    await gone.say("erase me")
    await kept.say("keep me")
    far = await there.visit(key, conversation=gone.conversation)

    assert await there.talk("conversations/delete", key, conversation=gone.conversation) == (
        200,
        {},
    )
    for tab in (gone, far):
        assert (await tab.next("error"))["code"] == "conversation_gone"
        await tab.until(lambda tab=tab: tab.closed)
        assert tab.socket.close_code == 4000
    left = str([chat.responses for chat in boost.chats.values()])
    assert ("erase me" in left, "keep me" in left) == (False, True)
    assert [row["id"] for row in await here.conversations(key)] == [kept.conversation]
    assert (await here.visit(key, conversation=gone.conversation)).messages == kept.messages
    assert (await here.visit(key, conversation="new")).conversation != gone.conversation
    query = f"Upload.objects.filter(pk__in={[*files, draft]}).values_list('pk', flat=True)"
    assert set((await here.shell(f"print(*{query})")).split()) == {files[1 - doomed], draft}


async def test_deleting_the_only_one_mid_reply_leaves_a_fresh_one(server, scripted):
    scripted.reply = Reply(then="stall")
    parameters = {"baseAddress": scripted.address, "modelName": "m"}
    visitor = await server.chat("openai", parameters, look=ON)
    await visitor.request("send", text="hello")
    assert await titles(server, visitor.key) == ["hello"]
    await server.talk("conversations/delete", visitor.key, conversation=visitor.conversation)
    back = await server.visit(visitor.key, visitor)
    assert (back.messages, back.conversation == visitor.conversation) == ([], False)
    assert await titles(server, visitor.key) == []
    # With the switch off, the first is the only one again.
    await server.change_client(visitor.client, clientParameters={"allowConversations": False})
    assert (await (await server.visit(visitor.key)).request("send", text="Hi"))["type"] == "ack"


async def test_there_is_a_limit_of_conversations(server, model):
    visitor = await server.chat("openai", model.gateway_parameters(), look=ON)
    for number in range(MAX_CONVERSATIONS):
        last = await another(server, visitor.key, f"{number}")
        await last.close()
    full = await server.visit(visitor.key, conversation="new")
    await full.next("heartbeat")
    error, snapshot, _ = full.frames
    assert (error["code"], error["limit"]) == ("max_conversations", MAX_CONVERSATIONS)
    assert snapshot["conversation"] == last.conversation
    await server.talk("conversations/delete", visitor.key, conversation=last.conversation)
    assert (await server.visit(visitor.key, conversation="new")).messages == []


@pytest.mark.parametrize(
    ("limit", "code"),
    [({"messagesPerHour": 2}, "rate_limited"), ({"maxMessages": 4}, "max_messages")],
)
async def test_message_limits_span_conversations(stack, model, limit, code):
    here, there = stack
    first = await here.chat("openai", model.gateway_parameters(), look=ON, limits=limit)
    await first.say("one")
    await another(there, first.key, "two")
    third = await here.visit(first.key, conversation="new")
    for visitor in (first, third):
        assert (await visitor.request("send", text="three"))["code"] == code
    assert await titles(here, first.key) == ["two", "one"]


async def test_the_queue_spans_conversations(stack, scripted):
    here, there = stack
    scripted.reply = Reply(then="stall")
    parameters = {"baseAddress": scripted.address, "modelName": "m"}
    first = await here.chat("openai", parameters, look=ON)
    for _ in range(MAX_WAITING):
        await first.request("send", text="wait")
    second = await there.visit(first.key, conversation="new")
    answers = [await second.request("send", text="more") for _ in range(2)]
    assert [answer.get("code") for answer in answers] == [None, "queue_full"]
    for visitor in (first, second):
        await visitor.request("clear")


async def test_revoking_erases_every_conversation_at_the_vendor(server, boost):
    client = await server.client("boost", boost.gateway_parameters(), look=ON)
    session = await server.session(client)
    tabs = [await another(server, session["accessKey"], text) for text in ("one", "two")]
    await server.api("DELETE", f"web-chat-client/{client}/sessions/{session['sessionId']}")
    for tab in tabs:
        assert (await tab.next("error"))["code"] == "unauthorized"
    await eventually(lambda: [chat.responses for chat in boost.chats.values()] == [[], []])


async def test_conversations_lost_from_memory_count_for_nothing(new_server, model):
    server = await new_server().start()
    first = await server.chat(
        "openai", model.gateway_parameters(), look=ON, history="none", limits={"maxMessages": 4}
    )
    await first.say("one")
    second = await another(server, first.key, "two")
    await server.stop(signal.SIGTERM)
    await server.start()
    back = await server.visit(first.key)
    await back.say("three")
    await back.say("four")
    assert back.conversation == second.conversation
    assert (await server.visit(first.key, conversation="new")).conversation == first.conversation
    assert await titles(server, first.key) == ["three"]


async def test_a_title_is_not_the_consent(server, sandbox):
    visitor = await server.chat("boost", sandbox.boost.gateway_parameters(), look=ON)
    await visitor.until(lambda: visitor.blocks("buttons"))
    await visitor.press("I agree")
    await visitor.say("Where is my parcel?")
    assert await titles(server, visitor.key) == ["Where is my parcel?"]


async def test_the_title_of_a_posted_message_has_no_markers(server, model):
    client = await server.client("openai", model.gateway_parameters(), ON)
    session = await server.session(client)
    post = {"id": "1", "text": "Order **shipped**: [track](https://a.example/1) 2**3"}
    await server.api(
        "POST", f"web-chat-client/{client}/sessions/{session['sessionId']}/messages", post
    )
    assert await titles(server, session["accessKey"]) == ["Order shipped: track 2**3"]
