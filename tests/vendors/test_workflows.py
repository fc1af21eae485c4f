"""Rasa, n8n, Dify and Flowise, against their stand-ins."""

import json
import re

import pytest

from chatweb.events.blocks import Buttons, Sources
from chatweb.events.outputs import Thought, Trouble, Usage
from chatweb.sandbox.standins.flowise import FLOW
from chatweb.vendors.base import Identity, Visitor
from chatweb.vendors.errors import VendorError
from tests.support.scripted import Reply, events
from tests.support.waiting import eventually

THREAD = {"rasa": "sender", "n8n": "sessionId", "dify": "user", "flowise": "chatId"}
WRITTEN = ["rasa", "rasa streaming", "n8n", "n8n streaming"]
FLOWISE = ["flowise", "flowise streaming"]
MODES = [*WRITTEN, "dify", *FLOWISE]
PAGE = {"url": "https://shop.example/kettles", "title": "Kettles"}


@pytest.fixture
def chat(server, sandbox):
    async def start(mode, parameters=None, **client):
        vendor, _, streaming = mode.partition(" ")
        standin = sandbox.vendors[vendor]
        settings = standin.gateway_parameters()
        if vendor == "n8n":
            settings = standin.gateway_parameters(streaming or "plain")
        elif vendor == "rasa":
            settings["stream"] = bool(streaming)
        elif vendor == "flowise":
            standin.streams = bool(streaming)
        return await server.chat(vendor, settings | (parameters or {}), **client), standin

    return start


@pytest.mark.parametrize("mode", MODES)
async def test_each_conversation_has_one_secret_thread(chat, mode):
    (first, standin), (second, _) = await chat(mode), await chat(mode)
    for visitor, text in ((first, "one"), (first, "two"), (second, "three")):
        assert (await visitor.say(text))["status"] == "ok"
    assert first.texts("bot") == ["You said: one", "You said: two"]
    one, two, three = (body[THREAD[mode.split()[0]]] for body in standin.received)
    assert one == two != three
    assert re.fullmatch("[0-9a-f]{32}", one)
    assert one not in json.dumps(first.frames)


@pytest.mark.parametrize("vendor", THREAD)
async def test_the_bot_is_told_about_the_visitor(chat, vendor):
    session = {"tag": "c-7", "profile": {"name": "Åse"}, "variables": {"points": 5}}
    visitor, standin = await chat(vendor, session=session, look={"allowPageContext": True})
    await visitor.say("Hi", page=PAGE)
    [body] = standin.received
    if vendor in ("rasa", "n8n"):
        assert body["metadata"] == session | {"untrusted_page": PAGE}
    else:
        assert (body.get("inputs") or body["overrideConfig"]["vars"]) == {
            "tag": "c-7",
            "profile": '{"name":"Åse"}',
            "points": "5",
            "untrusted_page_url": PAGE["url"],
            "untrusted_page_title": "Kettles",
        }


async def test_a_variable_cannot_pose_as_the_tag(bare, sandbox):
    visitor = Visitor(Identity(variables={"tag": "boss", "plan": "gold"}))
    await bare("dify", sandbox.dify.gateway_parameters(), visitor).reply()
    assert sandbox.dify.received[0]["inputs"] == {"plan": "gold"}


@pytest.mark.parametrize("mode", MODES)
async def test_a_crash_is_a_failed_turn_and_the_next_one_works(chat, server, mode):
    visitor, standin = await chat(mode)
    assert (await visitor.say("crash"))["status"] == "error"
    assert len(standin.received) == 1
    assert "Node broke" not in json.dumps(visitor.frames) + server.log
    assert (await visitor.say("again"))["status"] == "ok"


@pytest.mark.parametrize("mode", WRITTEN)
async def test_a_button_sends_its_payload(chat, mode):
    visitor, _ = await chat(mode)
    await visitor.say("kettle")
    await visitor.press("Large")
    rasa = mode.startswith("rasa")
    assert visitor.texts("bot") == [
        "Which size?",
        'Intent: order{"size":"L"}' if rasa else "You said: L",
    ]
    assert len(visitor.blocks("image") + visitor.blocks("video")) == 2 * rasa


@pytest.mark.parametrize("mode", WRITTEN)
async def test_a_bot_asks_for_a_form_and_gets_its_answers(chat, mode):
    visitor, standin = await chat(mode)
    await visitor.say("form")
    [form] = visitor.blocks("form")
    await visitor.turn("submit", form=form["id"], values={"email": "ase@example.com"})
    assert standin.received[1]["metadata"]["answers"] == {"email": "ase@example.com"}
    assert visitor.texts("bot") == ["Who are you?", "You said: E-mail: ase@example.com"]
    assert "inner" not in json.dumps(visitor.frames)


@pytest.mark.parametrize("mode", WRITTEN)
async def test_a_bot_asks_for_a_person(chat, server, mode):
    visitor, _ = await chat(mode, handoff={"enabled": True}, history="review")
    await visitor.say("person")
    assert visitor.texts("bot") == ["One moment."]
    await visitor.until(lambda: visitor.state.get("handover") == "queued")


async def test_the_owner_hears_of_a_handoff_that_leads_nowhere(bare, sandbox):
    run = await bare("rasa", sandbox.rasa.gateway_parameters()).reply("person")
    assert "handoff off" in run.of(Trouble)[0].cause


async def test_a_bad_form_fails_the_turn_after_the_text(bare, scripted):
    scripted.reply = Reply([[{"text": "Fill in", "custom": {"form": {"fields": []}}}]])
    run = bare("rasa", {"baseAddress": scripted.address})
    with pytest.raises(VendorError, match="form cannot be shown"):
        await run.reply()
    assert run.text == "Fill in"


@pytest.mark.parametrize("typed", ["/restart", " /restart", "// /restart", "\u2003\x1f/restart"])
async def test_a_visitor_cannot_type_a_rasa_command(bare, sandbox, typed):
    run = await bare("rasa", sandbox.rasa.gateway_parameters()).reply(f"{typed} a/b")
    assert run.text == "You said: restart a/b"


@pytest.mark.parametrize(
    ("vendor", "path", "more"),
    [
        *(("rasa", p, {}) for p in ("/", "/webhooks/rest/", "/webhooks/rest/webhook?token=t")),
        *(("dify", p, {}) for p in ("", "/v1/", "/v1/chat-messages")),
        *(("flowise", f"/{p}/{FLOW}", {}) for p in ("chatbot", "canvas", "v2/agentcanvas")),
        *(("flowise", p, {"flowId": FLOW}) for p in ("", "/api/v1", "/api/v1/prediction/")),
        ("n8n", "/webhook/plain/chat", {}),
    ],
)
async def test_addresses_as_pasted_and_a_check_that_says_nothing(bare, sandbox, vendor, path, more):
    standin = sandbox.vendors[vendor]
    run = bare(
        vendor, standin.gateway_parameters() | {"baseAddress": standin.address + path} | more
    )
    await run.adapter.check()
    assert not standin.received
    assert (await run.reply()).text == "You said: Hello"


@pytest.mark.parametrize("vendor", THREAD)
@pytest.mark.parametrize("body", [b"<html>Welcome</html>", {}])
async def test_another_server_fails_the_check(bare, scripted, vendor, body):
    scripted.reply = Reply([body])
    run = bare(vendor, {"baseAddress": scripted.address, "apiKey": "k", "flowId": "f"})
    with pytest.raises(VendorError):
        await run.adapter.check()


async def test_a_check_names_the_cause(bare, sandbox):
    sandbox.dify.mode = "workflow"
    for vendor, change, cause in [
        ("n8n", sandbox.n8n.gateway_parameters("draft"), "Publish the workflow"),
        ("dify", {}, "cannot chat"),
        ("dify", {"apiKey": "wrong"}, "refused the credentials"),
        ("flowise", {"apiKey": "wrong"}, "refused the credentials"),
        ("flowise", {"baseAddress": sandbox.flowise.address}, "names no flow"),
    ]:
        with pytest.raises(VendorError, match=cause):
            await bare(
                vendor, sandbox.vendors[vendor].gateway_parameters() | change
            ).adapter.check()


async def test_each_n8n_node_run_is_a_message(chat):
    visitor, _ = await chat("n8n streaming")
    await visitor.say("twice")
    assert visitor.texts("bot") == ["You said: twice", "Anything else?"]


def node(*pieces, last="end"):
    return [{"type": "begin"}, *({"type": "item", "content": p} for p in pieces), {"type": last}]


@pytest.mark.parametrize(
    ("chunks", "shown"),
    [
        ([[{"text": "In a list"}]], "In a list"),
        (node('{"a": 1}', " is JSON"), '{"a": 1} is JSON'),
        (node("[", "a](b)"), "[a](b)"),
        ([*node("Once"), {"output": "Once"}], "Once"),
        (node(last="error") + node("Sorry"), "Sorry"),
    ],
)
async def test_other_shapes_from_n8n(bare, scripted, chunks, shown):
    scripted.reply = Reply(chunks)
    assert (await bare("n8n", {"baseAddress": scripted.address}).reply()).text == shown


@pytest.mark.parametrize(
    ("chunks", "cause"),
    [
        ([], "a node must stream"),
        ([{"message": "Workflow was started"}], "must give `output`"),
        ([{"executionStarted": True}], "Using Response Nodes"),
    ],
)
async def test_an_n8n_workflow_that_cannot_answer_says_why(bare, scripted, chunks, cause):
    scripted.reply = Reply(chunks)
    with pytest.raises(VendorError) as raised:
        await bare("n8n", {"baseAddress": scripted.address}).reply()
    assert cause in raised.value.safe_detail


@pytest.mark.parametrize("mode", ["dify", *FLOWISE])
async def test_tools_images_sources_and_suggestions_without_inner_data(chat, sandbox, mode):
    visitor, _ = await chat(mode, {"suggestions": True})
    await visitor.say("kettle")
    assert [call["name"] for call in visitor.blocks("tool_call")] == ["stock"]
    assert [image["url"] for image in visitor.blocks("image")] == [
        f"{sandbox.dify.media}/kettle.svg"
    ]
    web = [{"title": "https://shop.example/k", "url": "https://shop.example/k"}] * (mode != "dify")
    assert visitor.blocks("sources")[0]["items"] == [{"title": "Catalogue.pdf"}, *web]
    await visitor.press("And delivery?")
    assert visitor.texts("bot") == ["Three are in stock.", "You said: And delivery?"]
    assert "inner" not in json.dumps(visitor.frames)


async def test_dify_reasons_counts_and_does_without_suggestions(bare, sandbox):
    sandbox.dify.suggests = False
    run = await bare("dify", sandbox.dify.gateway_parameters() | {"suggestions": True}).reply(
        "kettle"
    )
    assert "".join(thought.text for thought in run.of(Thought)).strip() == "Count them."
    assert (run.of(Usage), run.of(Buttons), len(run.of(Trouble))) == ([Usage(70, 9)], [], 1)


async def test_a_whole_answer_from_dify(bare, scripted):
    metadata = {"retriever_resources": [{"document_name": "A"}]}
    scripted.reply = Reply(
        [{"event": "message", "mode": "chat", "answer": "Hi", "metadata": metadata}]
    )
    run = await bare("dify", {"baseAddress": scripted.address, "apiKey": "k"}).reply()
    assert (run.text, len(run.of(Sources))) == ("Hi", 1)


async def test_flowise_reasons_and_counts(bare, scripted):
    usage = {"input_tokens": 3, "output_tokens": 4}
    sent = {"thinking": "Hm", "token": "Hi", "usageMetadata": usage, "end": "[DONE]"}
    scripted.reply = Reply([events({"event": kind, "data": data}) for kind, data in sent.items()])
    run = await bare("flowise", {"baseAddress": scripted.address, "flowId": "f"}).reply()
    assert (run.of(Thought), run.text, run.of(Usage)) == ([Thought("Hm")], "Hi", [Usage(3, 4)])


async def test_difys_moderation_replaces_all_of_the_answer(chat):
    visitor, _ = await chat("dify")
    await visitor.say("rude")
    assert [block["text"] for block in visitor.messages[-1]["blocks"]] == ["No."]


async def test_dify_goes_on_after_it_has_lost_the_conversation(chat):
    visitor, dify = await chat("dify")
    await visitor.say("one")
    dify.conversations.clear()
    await visitor.say("two")
    await visitor.say("three")
    assert [body["conversation_id"] for body in dify.received] == ["", "", *dify.conversations]


async def test_a_proxys_404_neither_drops_nor_erases_a_dify_conversation(bare, scripted):
    scripted.reply = Reply([b"No route to /v1/conversations/kept"], 404)
    run = bare("dify", {"baseAddress": scripted.address, "apiKey": "k"})
    run.adapter.state.conversation_id = "kept"
    for call in (run.reply, run.adapter.forget):
        with pytest.raises(VendorError):
            await call()
    assert run.adapter.state.conversation_id == "kept"


async def test_stop_reaches_dify(chat):
    visitor, dify = await chat("dify")
    await visitor.request("send", text="slowly")
    await visitor.until(lambda: visitor.texts("bot") == ["You said: slowly"])
    await visitor.request("stop")
    await visitor.idle()
    assert len(dify.stopped) == 1


@pytest.mark.parametrize("mode", ["dify", *FLOWISE])
async def test_thumbs_and_comments_are_passed_on(chat, mode):
    visitor, standin = await chat(mode, look={"allowFeedback": True})
    await visitor.say("Hi")
    up, down = ("like", "dislike") if mode == "dify" else ("THUMBS_UP", "THUMBS_DOWN")

    def held():
        return [(item["rating"], item["content"] or "") for item in standin.feedback.values()]

    message = visitor.messages[-1]["id"]
    await visitor.request("feedback", messageId=message, thumb="up")
    await eventually(lambda: held() == [(up, "")])
    await visitor.request("feedback", messageId=message, thumb="down", comment="Wrong")
    await eventually(lambda: held() == [(down, "Wrong")])


@pytest.mark.parametrize("vendor", ["dify", "flowise"])
async def test_thumbs_can_be_off(chat, vendor):
    visitor, _ = await chat(vendor, {"thumbs": False})
    await visitor.say("Hi")
    assert "thumb" not in visitor.messages[-1]


@pytest.mark.parametrize(("vendor", "kept"), [("dify", "conversations"), ("flowise", "messages")])
async def test_clear_erases_that_chat_only(chat, bare, vendor, kept):
    (other, standin), (visitor, _) = await chat(vendor), await chat(vendor)
    await other.say("Hi")
    others = dict(getattr(standin, kept))
    await visitor.say("Hi")
    assert len(getattr(standin, kept)) == 2
    await bare(vendor, standin.gateway_parameters()).adapter.forget()
    await visitor.request("clear")
    await eventually(lambda: getattr(standin, kept) == others)


@pytest.mark.parametrize(("mode", "button"), [(FLOWISE[0], "Confirm"), (FLOWISE[1], "Cancel")])
async def test_a_flowise_human_input_is_a_confirmation(chat, mode, button):
    visitor, _ = await chat(mode)
    await visitor.say("refund")
    assert visitor.blocks("confirmation")[0]["tool"] == "Refund"
    await visitor.press(button)
    decision = "proceed" if button == "Confirm" else "reject"
    assert visitor.texts("bot")[-1] == f"humanInputAgentflow_0: {decision}"
