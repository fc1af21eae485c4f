"""One bad turn is harmless to the others."""

import pytest

from chatweb.conversations.rules import endings
from chatweb.conversations.rules.ledger import Ledger
from chatweb.conversations.rules.limits import MAX_WAITING
from chatweb.conversations.rules.records import Pending
from chatweb.events.inputs import Press, Utterance
from chatweb.vendors.errors import VendorError
from tests.support import documents
from tests.support.scripted import Reply, events

OK = Reply([events({"choices": [{"delta": {"content": "Fine"}, "finish_reason": "stop"}]})])


def model_at(scripted, **more):
    return {"baseAddress": scripted.address, "modelName": "m", **more}


async def test_keep_alive_comments_count_as_life(server, scripted):
    scripted.reply = Reply([b": processing\n\n", 0.3] * 10 + OK.chunks)
    visitor = await server.chat("openai", model_at(scripted, timeout=2))
    assert (await visitor.say("Think hard"))["status"] == "ok"


async def test_a_message_that_fails_while_another_waits_is_marked_and_can_go_again(stack, scripted):
    done = [{"type": "text", "data": {"text": "Noted"}}, {"type": "processing.end"}]
    heard = []

    def reply(body):
        heard.append(body["data"].get("text"))
        return Reply([0.5, b"Bad gateway"], 502) if len(heard) == 2 else Reply(done)

    scripted.reply = reply
    parameters = {"baseAddress": scripted.address, "projectToken": "p", "apiKey": "key"}
    visitor = await stack[0].chat("indigo", parameters)
    await visitor.idle()
    await visitor.request("send", id="order", text="my order is 4417")
    await visitor.say("please cancel it")
    [missed] = visitor.state["missed"]
    assert (missed["turn"], missed["failure"]["retry"]) == ("order", True)

    tab = await stack[1].visit(visitor.key)
    await tab.until(lambda: tab.view == visitor.view)
    assert (await tab.turn("retry", turn="order"))["status"] == "ok"
    assert heard[1:] == ["my order is 4417", "please cancel it", "my order is 4417"]
    assert (tab.state, tab.texts("user")) == ({}, ["my order is 4417", "please cancel it"])
    for again in ({"turn": "order"}, {}):
        assert (await tab.request("retry", **again))["code"] == "nothing_to_retry"


@pytest.mark.parametrize(
    ("file", "said", "code"),
    [
        (("a.wav", documents.sound()), "This model does not support input_audio.", "refused_audio"),
        (
            ("a.txt", b"long " * 19_000),
            "This model's maximum context length is 4096 tokens.",
            "overlong",
        ),
        (None, "The response was filtered due to the content management policy.", "refused"),
    ],
    ids=["sound", "document", "text"],
)
async def test_what_a_model_rejects_is_named_and_left_out_from_then_on(
    server, scripted, file, said, code
):
    scripted.reply = lambda body: (
        Reply([{"error": {"message": said}}], 400) if "POISON" in str(body) else OK
    )
    look = {"inputModes": ["Audio", "Document"]}
    visitor = await server.chat("openai", model_at(scripted), look=look)
    await visitor.say("First")
    files = [(await server.upload(visitor.key, *file))["id"]] if file else []
    failure = (await visitor.say("POISON", id="bad", attachments=files))["failure"]
    assert (failure["code"], failure.get("retry")) == (code, None)
    assert (await visitor.request("retry"))["code"] == "nothing_to_retry"

    calls = len(scripted.requests)
    assert (await visitor.say("Hello"))["status"] == "ok"
    [request] = scripted.requests[calls:]
    assert [m["content"] for m in request["body"]["messages"]] == ["First", "Fine", "Hello"]
    assert visitor.state["missed"] == [{"turn": "bad", "failure": failure}]


def test_a_confirmation_cannot_be_retried_once_the_conversation_has_moved_on():
    ledger, yes = Ledger(), Pending("yes", Press("Confirm", True), once=True)
    endings.conclude(ledger, yes, "error", VendorError("busy", "Busy.", harmless=True))
    assert ledger.to_retry("yes").input == yes.input
    ledger.start(Pending("next", Utterance("Something else")))
    assert (ledger.to_retry("yes"), ledger.missed[0].failure.retry) == (None, False)


def test_a_whole_queue_that_fails_stays_marked_and_can_be_retried():
    ledger = Ledger()
    for number in range(40):
        ledger.start(pending := Pending(str(number), Utterance("Hi")))
        endings.conclude(ledger, pending, "error", VendorError("busy", "Busy."))
    assert [missed.turn for missed in ledger.missed] == [str(number) for number in range(39)]
    assert all(ledger.to_retry(str(39 - back)) for back in range(MAX_WAITING + 1))
    assert all(bool(ledger.to_retry(m.turn)) == m.failure.retry for m in ledger.missed)
