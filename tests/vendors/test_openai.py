import pytest
from hypothesis import given
from hypothesis import strategies as st

from chatweb.events.blocks import Notice, Source, Sources
from chatweb.events.outputs import Delta, Thought, Usage
from chatweb.vendors.base import Identity, Passage, Said, Visitor
from chatweb.vendors.errors import VendorError
from chatweb.vendors.openai.thinking import ThinkTags
from tests.support.scripted import Reply, events


def chunk(finish=None, **delta):
    return {"choices": [{"delta": delta, "finish_reason": finish}]}


@pytest.fixture
def answer(bare, scripted):
    def with_reply(*chunks, **options):
        scripted.reply = Reply(list(chunks), **options)
        return bare("openai", {"baseAddress": scripted.address, "modelName": "m"})

    return with_reply


async def test_nothing_is_sent_unasked(answer, scripted):
    await answer(events(chunk("stop", content="Hi"))).reply("Hello")
    [request] = scripted.requests
    assert "Authorization" not in request["headers"]
    assert request["body"] == {
        "model": "m",
        "messages": [{"role": "user", "content": "Hello"}],
        "stream": True,
        "stream_options": {"include_usage": True},
    }


async def test_settings_and_context_reach_the_model(bare, model):
    parameters = {
        "systemInstruction": "Be brief.",
        "temperature": 0,
        "topP": 0.5,
        "stop": "END",
        "maxCompletionTokens": 50,
        "userPromptTemplate": "Q {x}: {prompt}",
        "knowledgeCollectionId": "c",
    }
    visitor = Visitor(Identity({"name": "Åse"}, {"plan": "gold"}, "token-1"), "Lives in Oslo.")
    passages = [Passage("Ferns", "Ferns like shade.", "https://plants.example/ferns")]
    run = await bare(
        "openai", model.gateway_parameters() | parameters, visitor, (), passages
    ).reply()
    [body] = model.received
    system, user = (message["content"] for message in body["messages"])
    assert system.startswith(
        'Be brief.\n\nLives in Oslo.\n\nAbout the visitor: {"name": "Åse", "plan"'
    )
    assert "Ferns like shade." in system
    assert "token-1" not in system
    assert user == "Q {x}: Hello"
    assert (body["temperature"], body["top_p"], body["stop"], body["max_tokens"]) == (
        0,
        0.5,
        ["END"],
        50,
    )
    assert run.of(Sources) == [Sources([Source("Ferns", "https://plants.example/ferns")])]


async def test_history_drops_whole_old_turns_and_merges_repeated_roles(bare, model):
    history = [
        *(Said("user", "x" * 50), Said("assistant", "old")),
        *(Said("user", "one"), Said("assistant", "two"), Said("user", "unanswered")),
    ]
    parameters = model.gateway_parameters() | {"historyCharacters": 30}
    await bare("openai", parameters, history=history).reply("again")
    assert [m["content"] for m in model.received[0]["messages"]] == [
        "one",
        "two",
        "unanswered\n\nagain",
    ]


async def test_flags_and_prefill(bare, model):
    parameters = {
        "systemInstruction": "Rules.",
        "flags": "NoSystemInstruct",
        "assistantPrefill": "Well, ",
        "includePrefillingInMessages": True,
    }
    run = await bare("openai", model.gateway_parameters() | parameters).reply()
    assert model.received[0]["messages"] == [
        {"role": "user", "content": "Rules.\n\nHello"},
        {"role": "assistant", "content": "Well, "},
    ]
    assert run.text.startswith("Well, ")


@pytest.mark.parametrize(
    "stream",
    [
        events({"choices": []}, chunk(content=None), chunk(content="Hi"), b"[DONE]"),
        b": keep-alive\n\n" + events(chunk(content="Hi"), chunk("stop")),
        {"choices": [{"message": {"content": "Hi"}}]},
        events(chunk("stop", refusal="Hi")),
        events(chunk("stop", content=[{"type": "text", "text": "Hi"}])),
    ],
)
async def test_servers_differ(answer, stream):
    assert (await answer(stream).reply()).text == "Hi"


async def test_usage_and_notices(answer):
    usage = {"choices": [], "usage": {"prompt_tokens": 7, "completion_tokens": 2}}
    run = await answer(events(chunk("length", content="Hi"), usage)).reply()
    assert run.outputs == [Delta("Hi"), Usage(7, 2), Notice("length")]
    assert (await answer(events(chunk("content_filter"))).reply()).outputs == [Notice("filtered")]


@pytest.mark.parametrize("field", ["reasoning", "reasoning_content"])
async def test_reasoning_fields(answer, field):
    run = await answer(events(chunk(**{field: "Hm"}), chunk("stop", content="Hi"))).reply()
    assert run.outputs == [Thought("Hm"), Delta("Hi")]


@given(st.text("ab< /\n"), st.text("ab<think>"), st.integers(1, 9))
def test_think_tags_may_be_split_anywhere(thought, rest, size):
    source, tags = f"\n<think>{thought}</think>\n\nA{rest}", ThinkTags()
    found = [o for at in range(0, len(source), size) for o in tags.feed(source[at : at + size])]
    found += tags.finish()
    assert "".join(o.text for o in found if isinstance(o, Thought)) == thought
    assert "".join(o.text for o in found if isinstance(o, Delta)) == f"A{rest}"


async def test_text_that_only_looks_like_a_tag_is_kept(answer):
    assert (await answer(events(chunk(content="<th"), chunk("stop"))).reply()).text == "<th"


async def test_an_error_inside_the_stream_keeps_the_text(answer):
    run = answer(events(chunk(content="So far"), {"error": {"message": "out of memory"}}))
    with pytest.raises(VendorError, match="out of memory"):
        await run.reply()
    assert run.text == "So far"


async def test_an_empty_answer_is_an_error(answer):
    with pytest.raises(VendorError, match="no text"):
        await answer(events(chunk("stop"), b"[DONE]")).reply()


@pytest.mark.parametrize(
    ("status", "wait", "calls"), [(429, "0", 3), (503, "0", 3), (429, "60", 1), (500, "0", 1)]
)
async def test_only_refusals_that_had_no_effect_are_retried(answer, scripted, status, wait, calls):
    with pytest.raises(VendorError, match=f"HTTP {status}"):
        await answer(status=status, headers={"Retry-After": wait}).reply()
    assert len(scripted.requests) == calls
