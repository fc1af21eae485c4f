"""The way to a person, and back."""

import asyncio
import signal
import sqlite3

import aiohttp

from tests.support.desk import HANDOFF, Desk, ask, write
from tests.support.scripted import Reply, chunk, completion, events, failure, in_turn
from tests.support.waiting import eventually


def notices(visitor):
    return [(block["code"], block.get("name", "")) for block in visitor.blocks("notice")]


async def test_a_person_takes_over_and_the_bot_then_knows_what_they_said(stack, chat, scripted):
    here, there = stack
    visitor = await chat(here)
    await visitor.say("My parcel is late")
    await ask(visitor, page={"url": "https://shop.example/orders?token=1", "title": "Orders"})
    desk = Desk(there, visitor)
    await write(visitor, "Order 17")
    view = await desk.view()
    assert (view["status"], view["title"]) == ("waiting", "My parcel is late")
    assert view["page"] == {"url": "https://shop.example/orders", "title": "Orders"}

    await desk.say("It comes on Friday.")
    await desk.say("A known scammer.", note=True)
    await visitor.sees("on Friday")
    assert visitor.state["handover"] == "assigned"
    assert visitor.state["desk"] == {"status": "human", "agent": "Ann"}
    assert visitor.messages[-1]["role"] == "agent"
    assert (await here.talk("config", visitor.key))[1]["posted"] == visitor.messages[-1]["id"]
    assert (await desk.view())["messages"] == visitor.messages
    assert len(scripted.requests) == 1

    await desk.do("release")
    await visitor.say("When, again?")
    assert notices(visitor) == [("personJoined", "Ann"), ("personLeft", "Ann")]
    assert "handover" not in visitor.state
    told = [message["content"] for message in scripted.requests[-1]["body"]["messages"]]
    assert told[-3:] == [
        "Order 17",
        "[Ann, a person on the staff, wrote:] It comes on Friday.",
        "When, again?",
    ]
    assert await desk.texts("notes") == ["A known scammer."]
    assert "scammer" not in str([visitor.frames, scripted.requests])
    assert (await there.visit(visitor.key)).messages == visitor.messages


async def test_asking_silences_a_running_turn_and_those_that_wait(server, chat, scripted):
    visitor = await chat(server)
    scripted.reply = Reply([events(chunk(content="Let me"))], then="stall")
    for text in ("first", "second"):
        await visitor.request("send", text=text)
    await visitor.until(lambda: "Let me" in visitor.texts())
    await ask(visitor)
    assert [end["status"] for end in visitor.of_type("turn.end")] == ["stopped"]
    await Desk(server, visitor).do("close")
    scripted.reply = completion("Back.")
    await visitor.say("third")
    assert len(scripted.requests) == 2
    assert sorted(await Desk(server, visitor).texts()) == ["Let me", "first", "second"]


async def test_a_person_is_offered_after_a_failure_or_a_thumb_down(server, chat, scripted):
    visitor = await chat(server, look={"allowFeedback": True})
    scripted.reply = in_turn(failure(401, "No"), completion("Fine."))
    await visitor.say("one")
    await visitor.until(lambda: visitor.state.get("offerPerson"))
    await visitor.say("two")
    assert "offerPerson" not in visitor.state
    await visitor.request("feedback", messageId=visitor.messages[-1]["id"], thumb="down")
    await visitor.until(lambda: visitor.state.get("offerPerson"))
    await ask(visitor)
    assert not {"offerPerson", "missed"} & visitor.state.keys()
    assert (await visitor.request("again"))["code"] == "blocked"


async def test_a_person_is_offered_when_a_collection_has_no_answer(server):
    collection = await server.api("POST", "collections", {"name": "Empty"})
    parameters = {"knowledgeCollectionId": next(iter(collection.values()))}
    for handoff, offered in ((HANDOFF, True), (None, None)):
        visitor = await server.chat("knowledge", parameters, handoff=handoff)
        await visitor.say("I want to talk to a human")
        await visitor.request("stop")
        assert visitor.state.get("offerPerson") == offered
    assert (await visitor.request("handoff"))["code"] == "unsupported"


async def test_a_person_can_be_asked_for_when_the_messages_are_used_up(server, chat):
    visitor = await chat(
        server, limits={"messagesPerHour": 1, "messagesPerDay": 1, "maxMessages": 2}
    )
    await visitor.say("one")
    await ask(visitor)
    await write(visitor, "two")
    for _ in range(19):
        await visitor.request("leave")
        await ask(visitor)
    await visitor.request("leave")
    refusal = await visitor.request("handoff")
    assert (refusal["code"], refusal["limit"]) == ("rate_limited", 20)


async def test_of_two_who_take_a_chat_at_once_one_gets_it(stack, chat):
    visitor = await chat(stack[0])
    await ask(visitor)
    await stack[1].api("GET", "inbox")
    answers = await asyncio.gather(
        *(
            Desk(server, visitor).call("POST", "take", {"author": name})
            for server, name in zip(stack, ("Ann", "Bo"), strict=True)
        )
    )
    assert sorted(status for status, _ in answers) == [200, 409]
    await visitor.until(lambda: notices(visitor))
    [(_, winner)] = notices(visitor)
    assert f"{winner} has this chat." in [answer["message"] for _, answer in answers]


async def test_a_repeated_reply_changes_nothing_even_after_the_closing(stack, chat):
    visitor = await chat(stack[0])
    await ask(visitor)
    desks = [Desk(server, visitor) for server in stack]
    sent = await asyncio.gather(*(desk.say("Hello", id="r1") for desk in desks))
    await desks[0].do("close")
    assert sent[0] == sent[1] == await desks[1].say("Hello", id="r1")
    await visitor.until(lambda: visitor.state["desk"]["status"] == "closed")
    assert visitor.texts("agent") == await desks[0].texts() == ["Hello"]


async def test_closing_asks_for_one_rating(server, chat):
    visitor = await chat(server)
    desk = Desk(server, visitor)
    await ask(visitor)
    assert (await visitor.request("rate", positive=True))["code"] == "unsupported"
    await desk.say("Done.")
    await desk.do("close")
    await visitor.until(lambda: visitor.state["desk"].get("rating") == "asked")
    await visitor.say("Thanks")
    await visitor.request("rate", positive=True)
    await visitor.request("rate", positive=False, comment="Slow")
    await visitor.say("Bye")
    assert (await visitor.request("rate", positive=True))["code"] == "unsupported"
    view = await desk.view()
    assert (view["status"], view["rating"], view["comment"]) == ("closed", False, "Slow")
    await ask(visitor)
    await desk.say("Again?")
    await desk.do("close")
    await visitor.until(lambda: visitor.state["desk"] == {"status": "closed"})


async def test_a_client_without_a_bot_is_plain_live_chat(server):
    body = {"name": "Live", "handoff": HANDOFF}
    client = (await server.api("POST", "web-chat-client", body))["id"]
    visitor = await server.visit((await server.session(client))["accessKey"])
    desk = Desk(server, visitor)
    assert (await server.talk("config", visitor.key))[1]["handoff"] == {"live": True}
    assert await desk.view() is None
    for question in ("Anyone there?", "One more thing"):
        await write(visitor, question)
        assert (await desk.view())["status"] == "waiting"
        await desk.say("Yes.")
        await visitor.request("end")
    assert await desk.texts() == ["Anyone there?", "Yes.", "One more thing", "Yes."]
    assert visitor.of_type("turn.start") == []
    await write(visitor, "And another")
    await desk.do("release")
    assert (await desk.view())["status"] == "closed"
    text = (await server.talk("transcript", visitor.key))[1]["text"]
    assert "] Ann joined the chat\n" in text
    assert "] Ann:\nYes.\n" in text


async def test_a_vendors_consent_is_set_aside_and_its_agent_is_left_alone(server, sandbox):
    parameters = sandbox.boost.gateway_parameters()
    visitor = await server.chat("boost", parameters, handoff=HANDOFF, history="review")
    await visitor.until(lambda: visitor.state.get("composer") == "consent")
    await visitor.idle()
    agree = visitor.blocks("buttons")[-1]["buttons"][0]
    await ask(visitor)
    assert (await visitor.request("action", button=agree["id"]))["code"] == "blocked"
    await write(visitor, "I will not agree")
    await visitor.request("leave")
    assert visitor.state["composer"] == "consent"
    await visitor.press(agree["label"])

    await visitor.say("human")
    await visitor.until(lambda: visitor.state.get("handover"))
    assert (await visitor.request("handoff"))["code"] == "vendor_has_it"
    status, answer = await Desk(server, visitor).call("POST", "take", {"author": "Ann"})
    assert (status, answer["message"]) == (409, "One of the vendor's own agents has this chat.")


async def test_a_change_of_gateway_leaves_the_chat_with_the_person(server, chat, sandbox):
    visitor = await chat(server)
    await ask(visitor)
    await Desk(server, visitor).say("Hello")
    gateway = await server.gateway("flow", sandbox.flow.gateway_parameters())
    await server.api("PATCH", f"web-chat-client/{visitor.client}", {"aiGatewayId": gateway})
    await write(visitor, "Still there?")
    assert all(frame["state"].get("handover") for frame in visitor.of_type("state"))
    assert visitor.texts("bot") == []
    await Desk(server, visitor).do("release")
    await visitor.say("hello")
    await visitor.until(lambda: visitor.texts("bot"))


async def test_out_of_hours_the_visitor_learns_when_staff_are_back(new_server, chat):
    server = await new_server(CHATWEB_DEMO="1").start()
    hours = {"officeHours": ["Mon-Sun closed", "01-01 9-10"], "timeZone": "Asia/Tokyo"}
    visitor = await chat(server, handoff=HANDOFF | hours)
    assert (await visitor.request("address", address="a@example.com"))["code"] == "unsupported"
    await ask(visitor)
    shown = visitor.state["desk"]
    assert shown["away"]["end"].endswith("-01-01T00:00:00Z")
    assert shown["addressFrom"] <= shown["away"]["start"]
    for bad in ("nobody", "a@example.com\nBcc: b@example.com", "a@[127.0.0.1]", "a@x.io, b@x.io"):
        assert (await visitor.request("address", address=bad))["code"] == "bad_address"
    await visitor.request("address", address=" a@example.com ")
    assert visitor.state["desk"] == shown | {"address": "a@example.com"}


async def test_files_pass_both_ways_and_those_of_a_note_stay_with_staff(server, chat):
    visitor = await chat(server, history="none", look={"inputModes": ["Document"]})
    own = await server.upload(visitor.key, "order.txt", b"Order 17")
    await visitor.say("See this", attachments=[own["id"]])
    await ask(visitor)
    desk = Desk(server, visitor)
    assert (await desk.call("GET", f"files/{own['id']}"))[1].strip() == b"Order 17"

    async def send(name, **more):
        form = aiohttp.FormData()
        form.add_field("file", b"%PDF-\xff", filename=name)
        file = (await desk.call("POST", "files", data=form))[1]["data"]["id"]
        await desk.say("", files=[file], **more)
        async with server.http.post(
            f"{server.url}/talk/v1/file", json={"key": visitor.key, "id": file}
        ) as answer:
            return file, answer.status, await answer.read()

    assert (await send("internal.pdf", note=True))[1] == 400
    file, *answer = await send("label.pdf")
    assert answer == [200, b"%PDF-\xff"]
    block = {"type": "attachment", "id": file, "kind": "Document", "name": "label.pdf"}
    assert visitor.blocks("attachment")[-1] == block | {"download": True}
    assert (await visitor.request("send", text="", attachments=[file]))["code"] == "file_gone"


async def test_the_words_of_handoff_are_sent_only_where_staff_may_take_part(server, chat):
    for handoff in (HANDOFF, None):
        visitor = await chat(server, handoff=handoff)
        _, config = await server.talk("config", visitor.key, language="de")
        assert ("person" in config["strings"]) == bool(handoff)


async def test_a_chat_that_begins_by_asking_is_counted(stack, chat):
    visitor = await chat(stack[0])
    await ask(visitor)
    counts = f"""from chatweb.clients.models import DailyCount
print(*DailyCount.objects.filter(client='{visitor.client}').values_list('conversations'))"""

    async def counted():
        return await stack[0].shell(counts) == "(1,)"

    await eventually(counted, 40)


async def test_a_setting_that_shuts_the_visitor_out_does_not_cut_the_chat_off(server, chat):
    first = await chat(server, look={"allowConversations": True})
    await first.say("hello")
    visitor = await server.visit(first.key, conversation="new")
    await ask(visitor)
    desk, client = Desk(server, visitor), f"web-chat-client/{first.client}"
    await server.api("PATCH", client, {"clientParameters": {"allowConversations": False}})
    status, answer = await desk.call("POST", "messages", {"id": "1", "text": "Hi", "author": "A"})
    assert (status, "no longer lets" in answer["message"]) == (409, True)
    await server.api("PATCH", client, {"clientParameters": {"allowConversations": True}})
    await desk.say("Hi", id="1")
    await (await server.visit(first.key, conversation=visitor.conversation)).sees("Hi")


async def test_flows_own_agent_has_the_chat_until_the_bot_speaks_or_it_goes_idle(server, sandbox):
    parameters = sandbox.flow.gateway_parameters() | {"idleSeconds": 3}
    visitor = await server.chat("flow", parameters, handoff=HANDOFF)
    for way_out in (lambda: visitor.say("hello"), lambda: asyncio.sleep(0)):
        await visitor.say("person")
        await visitor.until(lambda: visitor.state.get("handover") == "assigned")
        assert (await visitor.request("handoff"))["code"] == "vendor_has_it"
        await way_out()
        await visitor.until(lambda: "handover" not in visitor.state)
    await ask(visitor)


async def test_a_chat_that_its_agent_leaves_unanswered_is_back_in_the_queue(stack, chat):
    listed = """from chatweb.inbox import queue
from django.contrib.auth.models import User
from uuid import UUID
print(queue.listed('waiting', User(), [UUID('{}')]).count())"""
    for seconds, expected in ((600, "0"), (1, "1")):
        visitor = await chat(stack[0], handoff=HANDOFF | {"waitSeconds": seconds})
        await ask(visitor)
        await Desk(stack[0], visitor).say("Hello")
        await write(visitor, "Still there?")
        await asyncio.sleep(1)
        assert await stack[0].shell(listed.format(visitor.client)) == expected


async def test_a_misnamed_note_and_an_invisible_author_are_refused(server, chat):
    visitor = await chat(server)
    await ask(visitor)
    desk, body = Desk(server, visitor), {"id": "1", "text": "Hi", "author": "Ann"}
    for wrong in ({"private": True}, {"author": "\u200b\u202e"}):
        status, answer = await desk.call("POST", "messages", body | wrong)
        assert (status, list(answer["details"])) == (400, list(wrong))
    assert await desk.texts() == []


async def test_an_ask_that_was_not_stored_is_no_repeat_after_a_crash(new_server, chat, scripted):
    server = await new_server(CHATWEB_PRIVATE_HOSTS="127.0.0.1").start()
    visitor = await chat(server)
    scripted.reply = Reply([events(chunk(content="Let me"))], then="stall")
    await visitor.request("send", text="hello")
    await visitor.until(lambda: "Let me" in visitor.texts())
    # The stopped turn's write works; the step's, and the one that gives the lease back, do not.
    database = sqlite3.connect(server.data_dir / "chatweb.sqlite3", isolation_level=None)
    database.executescript("""
        CREATE TRIGGER a BEFORE INSERT ON chatweb_conversations_case
        BEGIN SELECT RAISE(ABORT, 'down'); END;
        CREATE TRIGGER b BEFORE UPDATE ON chatweb_conversations_conversation WHEN NEW.holder = ''
        BEGIN SELECT RAISE(ABORT, 'down'); END;""")
    assert (await visitor.request("handoff", id="h"))["code"] == "storage"
    await server.stop(signal.SIGKILL)
    database.executescript("DROP TRIGGER a; DROP TRIGGER b;")
    database.close()
    again = await (await server.start()).visit(visitor.key, timeout=40)
    assert (await again.request("handoff", 40, id="h"))["type"] == "ack"
    assert await Desk(server, visitor).view()
