"""A model with a small context."""

import json

import msgspec
import pytest

from chatweb.events.blocks import Notice, Sources
from chatweb.events.inputs import Utterance
from chatweb.vendors.base import AttachedFile, Passage, Said
from chatweb.vendors.errors import VendorError
from chatweb.vendors.openai.state import SIZE_KEPT_SECONDS
from tests.support.scripted import Reply, chunk, completion, events, failure

WINDOW = 4096
ANSWER = "fern " * 380
OVERFLOWS = {
    "numbers": lambda n: failure(400, "No.", type="exceed_context_size_error", n_ctx=WINDOW, n_prompt_tokens=n),
    "words": lambda n: failure(400, "Please reduce the length of the messages."),
    "stream": lambda n: Reply([events({"error": f"prompt is too long: {n} tokens > {WINDOW}"})]),
    "413": lambda n: Reply(status=413),
}  # fmt: skip
LONG = {"long": AttachedFile("Document", "a.txt", "text/plain", b"moss " * 19_000)}


def tokens(body):
    """Digits are dense, as in real tokenisers."""
    text = "".join(message["content"] for message in body["messages"])
    return len(text) // 4 + text.count("7") * 3 // 4


def small(overflow=OVERFLOWS["numbers"], answer=lambda body: None):
    def reply(body):
        if (size := tokens(body)) + body.get("max_tokens", 0) > WINDOW:
            return overflow(size)
        return answer(body) or completion(ANSWER, usage={"prompt_tokens": size})

    return reply


def turns(count):
    return [
        said for n in range(count) for said in (Said("user", f"Q{n}"), Said("assistant", ANSWER))
    ]


@pytest.fixture
def calls(scripted):
    async def count(run, input="Hello"):
        before = len(scripted.requests)
        await run.reply(input)
        return len(scripted.requests) - before

    return count


@pytest.mark.parametrize("longest", [None, 2000])
@pytest.mark.parametrize("overflow", OVERFLOWS.values(), ids=OVERFLOWS)
async def test_a_long_chat_costs_one_more_call(scripted_model, scripted, calls, overflow, longest):
    history, made = [], []
    run = scripted_model(small(overflow), {"maxCompletionTokens": longest}, history=history)
    for n in range(30):
        made.append(await calls(run, f"Q{n}"))
        history += [Said("user", f"Q{n}"), Said("assistant", run.text)]
    assert sorted(made) == [1] * 29 + [2]
    sent = [message["content"] for message in scripted.requests[-1]["body"]["messages"]]
    assert sent[-5::2] == ["Q27", "Q28", "Q29"]
    assert "fern" not in msgspec.json.encode(run.adapter.state).decode()


@pytest.mark.parametrize(("overflow", "most"), [("numbers", 2), ("words", 3)])
async def test_a_full_history_fits_in_few_rounds(scripted_model, calls, overflow, most):
    run = scripted_model(small(OVERFLOWS[overflow]), history=turns(40))
    assert (await calls(run), await calls(run)) == (most, 1)


@pytest.mark.parametrize("overflow", OVERFLOWS.values(), ids=OVERFLOWS)
async def test_a_message_that_cannot_fit_leaves_no_trace(scripted_model, scripted, calls, overflow):
    run = scripted_model(small(overflow), history=turns(4), files=LONG)
    with pytest.raises(VendorError) as raised:
        await run.reply(Utterance("Read", ("long",)))
    assert raised.value.code == "overlong"
    assert len(scripted.requests) <= 4
    assert await calls(run) == 1
    assert len(scripted.requests[-1]["body"]["messages"]) == 9


@pytest.mark.parametrize("overflow", ["numbers", "words"])
async def test_one_dense_message_does_not_shrink_later_turns(scripted_model, scripted, overflow):
    run = scripted_model(small(OVERFLOWS[overflow]), history=turns(2))
    await run.reply("7" * 4000)
    run.adapter.context.history = lambda: turns(5)
    await run.reply()
    await run.reply()
    assert len(scripted.requests[-1]["body"]["messages"]) == 11


async def test_an_earlier_document_goes_before_the_words_around_it(scripted_model, scripted, calls):
    history = [*turns(1), Said("user", "Read", ("long",)), Said("assistant", "Done")]
    run = scripted_model(small(), history=history, files=LONG)
    assert (await calls(run), await calls(run)) == (2, 1)
    sent = [message["content"] for message in scripted.requests[-1]["body"]["messages"]]
    assert sent == ["Q0", ANSWER, "Read", "Done", "Hello"]


async def test_only_passages_that_fit_are_sent(scripted_model, scripted):
    passages = [Passage(f"P{n}", "moss " * 1000, "") for n in range(5)]
    run = scripted_model(small(), {"knowledgeCollectionId": "c"}, passages=passages)
    await run.reply()
    sent = str(scripted.requests[-1]["body"]["messages"])
    assert [passage.title for passage in passages if passage.title in sent] == ["P0", "P1"]
    assert [source.title for source in run.of(Sources)[0].items] == ["P0"]


async def test_search_results_are_cut_to_fit(scripted_model, scripted):
    call = {"function": {"name": "search_documents", "arguments": json.dumps({"query": "moss"})}}
    search = Reply([events(chunk("tool_calls", tool_calls=[call]))])
    run = scripted_model(
        small(answer=lambda body: "tools" in body and search),
        {"knowledgeCollectionId": "c", "researchSteps": 3},
        passages=[Passage("Moss", "moss " * 5000, "")],
    )
    await run.reply(Utterance("Moss?", research=True))
    results = [m for m in scripted.requests[-1]["body"]["messages"] if m["role"] == "tool"]
    assert [result["content"][:8] for result in results] == ["[1] Moss"] * 3
    assert (run.text, len(scripted.requests)) == (ANSWER, 5)


@pytest.mark.parametrize(
    "setting", [{"systemInstruction": "rule " * 5000}, {"maxCompletionTokens": 5000}]
)
async def test_settings_that_leave_no_room_are_not_the_visitors_fault(scripted_model, setting):
    with pytest.raises(VendorError) as raised:
        await scripted_model(small(), setting).reply()
    assert raised.value.code == "unavailable"
    assert "leave no room" in raised.value.safe_detail


@pytest.mark.parametrize("change", ["model", "time"])
async def test_the_size_is_forgotten(scripted_model, scripted, change):
    run = await scripted_model(small(), history=turns(20)).reply()
    if change == "model":
        run.adapter.settings = msgspec.structs.replace(run.adapter.settings, model_name="large")
    else:
        run.adapter.state.sized_at -= SIZE_KEPT_SECONDS + 1
    scripted.reply = completion()
    await run.reply()
    assert len(scripted.requests[-1]["body"]["messages"]) == 41


def stops_when_full(body):
    size = tokens(body)
    if size > WINDOW - 400:
        usage = {"prompt_tokens": size, "completion_tokens": WINDOW - size}
        return completion("Cut", "length", usage=usage)
    return completion("Whole.")


async def test_a_reply_that_is_crowded_out_at_once_is_replaced(server, scripted):
    scripted.reply = stops_when_full
    visitor = await server.chat("openai", {"baseAddress": scripted.address, "modelName": "m"})
    for text in ("a" * 12_000, "b" * 4360, "c"):
        await visitor.say(text)
    assert (visitor.texts("bot"), visitor.blocks("notice")) == (["Whole."] * 3, [])
    assert len(scripted.requests) == 4


async def test_a_reply_that_is_crowded_out_later_makes_room_for_the_next(scripted_model, calls):
    run = scripted_model(stops_when_full, history=turns(8))
    assert (await calls(run), run.of(Notice)) == (1, [Notice("length")])
    assert (await calls(run), run.text) == (1, "Whole.")


@pytest.mark.parametrize(("longest", "made"), [(20, 1), (None, 2)])
async def test_a_limit_on_replies_is_not_a_full_context(scripted_model, calls, longest, made):
    reply = completion("Cut", "length", usage={"prompt_tokens": 3000, "completion_tokens": 20})
    run = scripted_model(reply, {"maxCompletionTokens": longest}, history=turns(8))
    assert (await calls(run), run.of(Notice), run.adapter.state.size) == (
        made,
        [Notice("length")],
        0,
    )
