"""A model passes the visitor on."""

from tests.support.desk import HANDOFF, Desk
from tests.support.scripted import Reply, chunk, completion, events, failure


def calls(name):
    call = {"index": 0, "id": "c1", "function": {"name": name, "arguments": ""}}
    return Reply([events(chunk(tool_calls=[call]), chunk("tool_calls"))])


async def test_under_review_the_call_queues_the_chat(server, model):
    parameters = model.gateway_parameters()
    visitor = await server.chat("openai", parameters, handoff=HANDOFF, history="review")
    await visitor.say("hello")
    assert visitor.texts("bot") == ["You said: hello"]
    assert (await visitor.say("A human, please"))["status"] == "ok"
    await visitor.until(lambda: visitor.state.get("handover") == "queued")
    assert (await Desk(server, visitor).view())["status"] == "waiting"


async def test_a_model_cannot_consent_for_the_visitor(server, chat, scripted):
    visitor = await chat(server)
    scripted.reply = calls("talk_to_person")
    await visitor.say("A human, please")
    await visitor.request("stop")
    assert visitor.state == {"offerPerson": True}
    assert await Desk(server, visitor).view() is None
    await visitor.say("Never mind")
    sent = [message["content"] for message in scripted.requests[-1]["body"]["messages"]]
    assert sent[-2:] == ["Our staff can help you with that.", "Never mind"]


async def test_the_tool_is_offered_only_with_handoff_on(server, chat, scripted):
    await (await chat(server, handoff=None)).say("hello")
    assert "tools" not in scripted.requests[0]["body"]


async def test_a_server_that_refuses_tools_still_answers(server, chat, scripted):
    visitor = await chat(server)
    refusal = failure(400, '"auto" tool choice requires --enable-auto-tool-choice')
    scripted.reply = lambda body: refusal if "tools" in body else completion("Fine.")
    for text in ("one", "two"):
        await visitor.say(text)
    assert visitor.texts("bot") == ["Fine.", "Fine."]
    assert ["tools" in request["body"] for request in scripted.requests] == [True, False, False]


async def test_a_call_of_an_unknown_tool_is_a_failure_and_not_silence(server, chat, scripted):
    visitor = await chat(server)
    scripted.reply = calls("made_up")
    assert (await visitor.say("hello"))["failure"]["code"] == "bad_reply"
