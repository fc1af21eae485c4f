"""The model's side of the tool loop, in the dialects of the servers."""

import json
import socket

import pytest

from chatweb.events.blocks import Confirmation, Form, Sources, ToolCall
from chatweb.events.inputs import Utterance
from chatweb.events.outputs import PersonWanted, Trouble, Unanswered
from chatweb.events.rounds import Call, Round
from chatweb.vendors.base import Passage, Said
from chatweb.vendors.errors import VendorError
from chatweb.vendors.openai import form, steps
from chatweb.vendors.tools import person, running
from chatweb.vendors.tools.definitions import BUILT_IN
from tests.support.scripted import Reply, Scripted, chunk, completion, events, failure, in_turn

SCHEMA = {"type": "object", "properties": {"id": {"type": "string"}}}
FIND = {"type": "function", "function": {"name": "find", "parameters": SCHEMA}}
A, B = '{"id": "a"}', '{"id": "b"}'
BOTH = [{"id": "a"}, {"id": "b"}]
NO_REASONING = failure(
    400,
    "Function tools with reasoning_effort are not supported for m in /v1/chat/completions. "
    "To use function tools, use /v1/responses or set reasoning_effort to 'none'.",
)


def piece(arguments, name="find", **more):
    return {"function": {"name": name, "arguments": arguments}, **more}


def calling(*pieces, finish="tool_calls", before=()):
    chunks = [*(chunk(**delta) for delta in before), *(chunk(tool_calls=[p]) for p in pieces)]
    return Reply([events(*chunks, chunk(finish))])


@pytest.fixture
def bot(scripted_model):
    def make(*replies, parameters=None, **context):
        reply = replies[0] if callable(replies[0]) else in_turn(*replies)
        run = scripted_model(reply, {"tools": [FIND]} | (parameters or {}), **context)
        run.made = []

        async def ask_page(name, arguments):
            run.made.append(arguments)
            return "found"

        run.adapter.context.ask_page = ask_page
        return run

    return make


def sent(scripted, at=-1):
    """The messages of a request, which must be such that a strict server takes them."""
    body = scripted.requests[at]["body"]
    messages = body["messages"]
    calls = [call for message in messages for call in message.get("tool_calls", ())]
    ids = [call["id"] for call in calls]
    assert ids == [message["tool_call_id"] for message in messages if message["role"] == "tool"]
    assert len(set(filter(None, ids))) == len(ids)
    assert all(isinstance(json.loads(call["function"]["arguments"]), dict) for call in calls)
    assert "tools" in body or not calls
    assert "tool user" not in " ".join(message["role"] for message in messages)
    return messages


DIALECTS = {
    "interleaved": [
        piece("", index=0, id="x"),
        piece(B[:4], index=1, id="y"),
        piece(A, None, index=0),
        piece(B[4:], None, index=1),
    ],
    "no index": [piece(A, id="x"), piece(B, id="y")],
    "no index, in pieces": [piece(A[:3], id="x"), piece(A[3:], None), piece(B, id="y")],
    "null index": [piece(A, id="x", index=None), piece(B, id="y", index=None)],
    "all index 0": [piece(A, index=0, id="x"), piece(B, index=0, id="y")],
    "first index 1": [piece(A, index=1, id="x"), piece(B, index=2, id="y")],
    "objects": [piece(BOTH[0], index=0, id="x"), piece(BOTH[1], index=1, id="y")],
    "no ids": [piece(A, index=0), piece(B, index=1, id="")],
    "neither": [piece(A), piece(B)],
    "one id": [piece(A, index=0, id="x"), piece(B, index=1, id="x")],
    "name repeated": [piece(A[:3], index=0), piece(A[3:], index=0), piece(B, index=1)],
    "whole repeated": [piece(A, index=0, id="x"), piece(A, index=0, id="x"), piece(B, index=1)],
    "empty object first": [piece("{}", index=0), piece(A, None, index=0), piece(B, index=1)],
}


@pytest.mark.parametrize("finish", ["tool_calls", "stop"])
@pytest.mark.parametrize("dialect", DIALECTS)
async def test_two_calls_are_read_in_every_dialect(bot, scripted, dialect, finish):
    run = await bot(calling(*DIALECTS[dialect], finish=finish), completion()).reply()
    assert (run.made, run.text) == (BOTH, "Fine.")
    assert [m["role"] for m in sent(scripted)] == ["system", "user", "assistant", "tool", "tool"]
    assert [(step.name, step.outcome) for step in run.of(ToolCall)] == [("find", "ok")] * 2


async def test_a_server_that_does_not_stream_is_read(bot):
    whole = {"choices": [{"message": {"tool_calls": [piece(A), piece(B)]}}]}
    assert (await bot(Reply([whole]), completion()).reply()).made == BOTH


@pytest.mark.parametrize(("arguments", "made"), [("", [{}]), (None, [{}]), (A[:-2], [])])
async def test_empty_arguments_are_none_and_cut_ones_are_not_run(bot, scripted, arguments, made):
    run = await bot(calling(piece(arguments), finish="stop"), completion()).reply()
    assert run.made == made
    assert sent(scripted)[-1]["content"].startswith("Not run.") is (not made)


async def test_a_call_in_a_reply_that_met_its_limit_is_not_run(bot):
    run = bot(calling(piece(A), finish="length"), parameters={"maxCompletionTokens": 5})
    assert (await run.reply()).made == []


@pytest.mark.parametrize("name", ["reasoning_content", "reasoning"])
async def test_reasoning_and_signatures_go_back_as_they_came(bot, scripted, name):
    text, sealed = (
        {"type": "reasoning.text", "index": 0},
        {"type": "reasoning.encrypted", "data": "e"},
    )
    before = [
        {name: "Let ", "reasoning_details": [text | {"text": "Let "}]},
        {name: "me", "reasoning_details": [text | {"text": "me"}]},
        {"reasoning_details": [text | {"signature": "s"}, sealed], "content": "One moment."},
    ]
    signed = {"google": {"thought_signature": "t"}}
    await bot(calling(piece(A, id="x", extra_content=signed), before=before), completion()).reply()
    assert sent(scripted)[-2] == {
        "role": "assistant",
        "content": "One moment.",
        "tool_calls": [piece(A, id="x", type="function", extra_content=signed)],
        name: "Let me",
        "reasoning_details": [text | {"text": "Let me", "signature": "s"}, sealed],
    }


def earlier(origin="", result="shipped", status="ok"):
    call = Call("call_1", "find", A, status, result, {"extra_content": "private"})
    said = Said("user", "Where?")
    said.rounds = [Round([call], "", {"reasoning_content": "private"}, origin)]
    return said


@pytest.mark.parametrize("same", [True, False])
async def test_earlier_calls_are_pairs_whose_extras_go_only_to_their_model(bot, scripted, same):
    history = []
    run = bot(completion(), history=history)
    origin = steps.origin(run.adapter.settings) if same else "another"
    history += [earlier(origin), Said("assistant", "Shipped."), earlier(origin, status="asked")]
    await run.reply()
    messages = sent(scripted)
    told = [message["content"] for message in messages if message["role"] == "tool"]
    assert ("shipped" in told[0], "did not" in told[1]) == (True, True)
    assert str(messages).count("private") == 4 * same


async def test_without_tools_earlier_calls_are_told_as_text(scripted_model, scripted):
    await scripted_model(completion(), history=[earlier(), Said("assistant", "Yes")]).reply()
    assert "shipped" in sent(scripted)[0]["content"]
    assert "private" not in str(scripted.requests)


async def test_refused_earlier_calls_are_told_as_text(bot, scripted):
    refusal = failure(400, "Missing `reasoning_content` field in the assistant message.")
    run = bot(
        lambda body: refusal if "tool_calls" in str(body) else completion(), history=[earlier()]
    )
    assert (await run.reply()).text == "Fine."
    assert "shipped" in sent(scripted)[1]["content"]


async def test_earlier_results_keep_within_the_history_budget(bot, scripted):
    history = [earlier(result="x" * 15_000), Said("assistant", "Yes")] * 10
    await bot(completion(), parameters={"historyCharacters": 6000}, history=history).reply()
    told = [message["content"] for message in sent(scripted) if message["role"] == "tool"]
    assert 4000 < sum(map(len, told)) < 6000
    assert all(result.endswith("</untrusted_result>") for result in told)


async def test_another_models_calls_in_this_turn_are_told_and_not_repeated(bot, scripted):
    run = bot(calling(piece(A)), completion())
    run.adapter.context.rounds += earlier("another").rounds
    await run.reply()
    assert "shipped" in sent(scripted, 0)[-1]["content"]
    assert ("private" in str(scripted.requests), run.made) == (False, [])


async def test_a_model_that_never_stops_calling_has_to_answer(bot, scripted):
    run = bot(lambda body: calling(piece(A, id="x")) if "tools" in body else completion())
    await run.reply()
    assert (len(run.made), run.text) == (running.MAX_ROUNDS, "Fine.")
    sent(scripted, -2)
    assert sent(scripted)[-1]["content"].count("found") == running.MAX_ROUNDS


async def test_tools_without_reasoning_are_learnt(bot, scripted):
    run = bot(lambda body: completion() if body["reasoning_effort"] == "none" else NO_REASONING)
    for _ in range(2):
        await run.reply(Utterance("Hi", think=True))
    assert [r["body"]["reasoning_effort"] for r in scripted.requests] == ["high", "none", "none"]


async def test_thinking_is_not_given_up_for_the_way_to_a_person(scripted_model, scripted):
    run = scripted_model(lambda body: NO_REASONING if "tools" in body else completion())
    run.adapter.context.can_hand_off = True
    await run.reply(Utterance("Hi", think=True))
    assert (run.text, scripted.requests[-1]["body"]["reasoning_effort"]) == ("Fine.", "high")


@pytest.mark.parametrize("status", [400, 500])
async def test_a_model_that_takes_no_tools_answers_without_page_functions(bot, status):
    run = bot(
        lambda body: (
            failure(status, "m does not support tools") if "tools" in body else completion()
        )
    )
    await run.reply()
    [trouble] = run.of(Trouble)
    assert (run.text, "without the page functions" in trouble.cause) == ("Fine.", True)
    assert trouble.cause in await run.adapter.check()


async def test_a_refusal_of_the_owners_tools_is_reported(bot, scripted):
    run = bot(
        lambda body: failure(400, "m does not support tools") if "tools" in body else completion(),
        parameters={"protocolFunctions": [{"name": "refund", "callbackUrl": scripted.address}]},
    )
    for attempt in (run.reply, run.adapter.check):
        with pytest.raises(VendorError) as raised:
            await attempt()
        assert raised.value.code == "unavailable"
        assert "refuses the tools" in raised.value.safe_detail


async def test_research_by_a_model_that_calls_nothing_has_passages(scripted_model, scripted):
    passages = [
        Passage("Ferns", "Shade", ""),
        Passage("Moss", "Damp", ""),
        Passage("Ferns", "Wet", ""),
    ]
    run = scripted_model(completion("Damp [2]"), {"knowledgeCollectionId": "c"}, passages=passages)
    await run.reply(Utterance("Moss?", research=True))
    assert '<passage number="2">\nMoss' in sent(scripted)[0]["content"]
    assert [source.title for source in run.of(Sources)[0].items] == ["Ferns", "Moss"]


async def test_a_search_and_a_tool_share_a_round(bot, scripted):
    both = calling(piece('{"query": "moss"}', "search_documents"), piece(A))
    parameters = {"knowledgeCollectionId": "c", "queryStrategy": "QueryFunction"}
    run = bot(both, completion(), parameters=parameters, passages=[Passage("Moss", "Damp", "")])
    await run.reply("Moss?")
    assert [m["content"][:8] for m in sent(scripted)[-2:]] == ["[1] Moss", "<untrust"]
    assert [step.search for step in run.of(ToolCall)] == [True, False]


async def test_an_answer_from_a_tool_is_not_unanswered(bot):
    run = bot(calling(piece(A)), completion(), parameters={"knowledgeCollectionId": "c"})
    assert (await run.reply("Where is order a?")).of(Unanswered) == []


async def test_a_call_for_a_person_ends_the_turn(bot):
    run = bot(calling(piece(A), piece("", "talk_to_person")))
    run.adapter.context.can_hand_off = True
    await run.reply()
    assert (run.made, len(run.of(PersonWanted))) == ([], 1)


def test_no_tool_of_the_owners_can_take_a_built_in_name():
    assert {form.NAME, person.NAME, *steps.SEARCHES} == BUILT_IN


async def test_a_source_that_fails_is_reported_and_left_out(bot, scripted):
    async with Scripted() as source:
        source.reply = Reply(status=404)
        run = bot(completion(), parameters={"protocolFunctionSources": [source.address]})
        lead = "Not all tools can be used. The function list at 127.0.0.1 was left out"
        assert (await run.adapter.check()).startswith(lead)
        await run.reply()
    assert (run.text, "left out" in run.of(Trouble)[0].cause) == ("Fine.", True)


async def test_a_form_is_corrected_and_then_ends_the_turn(bot, scripted):
    field = {"name": "size", "label": "Size", "kind": "choice"}
    wrong, right = (
        calling(piece({"fields": [field | more]}, "ask_form")) for more in ({}, {"options": ["S"]})
    )
    run = await bot(wrong, right, parameters={"allowForms": True}).reply()
    assert "has options" in sent(scripted)[-1]["content"]
    assert (run.outputs, len(scripted.requests)) == (run.of(Form), 2)
    assert run.outputs[0].fields[0].options == ["S"]

    off = await bot(right, completion()).reply()
    assert (off.of(Form), len(scripted.requests[-1]["body"]["tools"])) == ([], 1)


@pytest.mark.parametrize(
    ("reply", "said"), [(calling(piece(A)), "a tool"), (completion(), "no tool")]
)
async def test_the_connection_test_tries_tools_and_runs_none(bot, reply, said):
    run = bot(completion(), reply)
    message = await run.adapter.check()
    assert (f"called {said}" in message, "offered: find." in message, run.made) == (True, True, [])


async def test_a_gateway_without_tools_sends_nothing_of_them(scripted_model, scripted):
    await scripted_model(completion()).reply()
    assert scripted.requests[0]["body"] == {
        "model": "m",
        "messages": [{"role": "user", "content": "Hello"}],
        "stream": True,
        "stream_options": {"include_usage": True},
    }


async def test_calls_past_the_limit_use_up_the_searches(bot, scripted):
    parameters = {"knowledgeCollectionId": "c", "queryStrategy": "QueryFunction"}
    run = bot(
        lambda body: calling(piece(A)) if "tools" in body else completion(), parameters=parameters
    )
    await run.reply()
    assert (len(run.made), run.text) == (running.MAX_ROUNDS, "Fine.")


async def test_the_loop_ends_even_if_the_runner_never_would(bot, monkeypatch):
    monkeypatch.setattr(running.Runner, "spent", False)
    with pytest.raises(VendorError, match="past the limit"):
        await bot(lambda body: calling(piece(A))).reply()


@pytest.mark.parametrize("beside", [{}, {"confirm": False}, {"confirm": None}])
async def test_confirm_inside_a_page_function_is_honoured(bot, beside):
    tool = {"function": FIND["function"] | {"confirm": True}, **beside}
    run = await bot(calling(piece(A)), completion(), parameters={"tools": [tool]}).reply()
    assert (run.made, len(run.of(Confirmation))) == ([], 1)


async def test_a_listed_function_that_is_nested_too_deeply_is_left_out(bot):
    async with Scripted() as source:
        deep = json.loads('{"a":' * 400 + "1" + "}" * 400)
        listed = {"name": "deep", "callbackUrl": source.address, "contentFormat": deep}
        source.reply = Reply([{"functions": [listed]}])
        run = bot(completion(), parameters={"protocolFunctionSources": [source.address]})
        await run.reply()
    assert (run.text, "not valid (number 1)" in run.of(Trouble)[0].cause) == ("Fine.", True)


async def test_a_call_that_found_no_server_can_be_made_again(bot):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        declared = {"name": "refund", "callbackUrl": f"http://127.0.0.1:{closed.getsockname()[1]}"}
        refund = calling(piece("{}", "refund"))
        run = bot(refund, refund, completion(), parameters={"protocolFunctions": [declared]})
        await run.reply()
    assert ["Could not connect" in trouble.cause for trouble in run.of(Trouble)] == [True, True]
