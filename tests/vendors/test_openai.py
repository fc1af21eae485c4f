import pytest
from hypothesis import given
from hypothesis import strategies as st

from chatweb.events.blocks import Notice, Source, Sources
from chatweb.events.outputs import Delta, Thought, ThoughtSoFar, Usage
from chatweb.vendors.base import Identity, Passage, Said, Visitor
from chatweb.vendors.errors import VendorError
from chatweb.vendors.thinking import ThinkTags
from tests.support.scripted import Reply, chunk, events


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
    "reason", ["stop", "eos", "eos_token", "stop_sequence", "end_turn", "STOP"]
)
async def test_good_endings(answer, reason):
    assert (await answer(events(chunk(reason, content="Hi"))).reply()).outputs == [Delta("Hi")]


@pytest.mark.parametrize("reason", ["error", "abort", "insufficient_system_resource", "Åse"])
async def test_no_other_ending_looks_whole(answer, reason):
    run = answer(events(chunk(content="So far"), chunk(reason), chunk("stop"), b"[DONE]"))
    with pytest.raises(VendorError) as raised:
        await run.reply()
    assert (raised.value.code, run.text) == ("interrupted", "So far")
    assert (reason.lower() in raised.value.safe_detail) is (reason != "Åse")


@pytest.mark.parametrize(
    ("reason", "notice"),
    [("model_length", "length"), ("MAX_TOKENS", "length"), ("sensitive", "filtered")],
)
async def test_other_words_for_a_limit_or_a_filter(answer, reason, notice):
    assert (await answer(events(chunk(reason, content="Hi"))).reply()).of(Notice) == [
        Notice(notice)
    ]


@pytest.mark.parametrize("thinking", ["Hm", [{"type": "text", "text": "Hm"}]])
async def test_thinking_parts(answer, thinking):
    parts = [{"type": "thinking", "thinking": thinking}, {"type": "text", "text": "Hi"}]
    run = await answer(events(chunk("stop", content=parts))).reply()
    assert run.outputs == [Thought("Hm"), Delta("Hi")]


async def test_citations_and_passages_make_one_list(bare, scripted):
    one, two, three = (f"https://plants.example/{n}" for n in range(3))
    cited = {"citations": [one, two], "search_results": [{"url": two, "title": "Two"}]}
    notes = [
        {"type": "url_citation", "url_citation": {"url": u, "title": "T"}} for u in (one, three)
    ]
    scripted.reply = Reply(
        [events(chunk(content="Hi") | cited, chunk("stop", annotations=notes) | cited)]
    )
    parameters = {"baseAddress": scripted.address, "modelName": "m", "knowledgeCollectionId": "c"}
    passages = [Passage("Ferns", "x", ""), Passage("Again", "x", two)]
    run = await bare("openai", parameters, passages=passages).reply()
    assert run.of(Sources) == [
        Sources([Source("T", one), Source("Two", two), Source("T", three), Source("Ferns", "")])
    ]


def split(source, size):
    tags = ThinkTags()
    found = [o for at in range(0, len(source), size) for o in tags.feed(source[at : at + size])]
    found += tags.finish()
    return "".join("|" if isinstance(o, ThoughtSoFar) else o.text for o in found)


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("Is 1 < 2?\n</think>\n\nYes </think>", "Is 1 < 2?\n|Yes </think>"),
        ("Use `x`.</think>Done", "Use `x`.|Done"),
        ("```\n</think>\n```\nSo.\n</think>\nDone", "```\n</think>\n```\nSo.\n|Done"),
        ("Only thought.</think>", "Only thought.|"),
        ("\n</think>\n\nDone", "Done"),
    ],
)
def test_a_lone_closing_tag_ends_the_reasoning(source, shown):
    assert {split(source, size) for size in range(1, len(source) + 1)} == {shown}


@pytest.mark.parametrize(
    "source",
    [
        "Strip `</think>` from it.",
        "Strip ``a`</think>`` from it.",
        "So:\n```xml\n</think>\n```\nDone",
        "So:\n~~~\n</think>\n~~~",
        "So:\n\n    </think>\n",
        "It ends with the </think> tag.",
        'Look for "</think>".',
        "It writes <think>this</think>first.",
        "Cut at </thi",
        "`</think>` " * 30,
    ],
)
def test_a_quoted_closing_tag_is_text(source):
    assert {split(source, size) for size in range(1, len(source) + 1)} == {source}


async def test_a_lone_closing_tag_through_the_pipeline(server, scripted):
    pieces = ["Let me", " see.\n</th", "ink>", "\n\nUse `</think>`."]
    scripted.reply = Reply([*(events(chunk(content=p)) for p in pieces), events(chunk("stop"))])
    visitor = await server.chat("openai", {"baseAddress": scripted.address, "modelName": "m"})
    await visitor.say("How?")
    for view in (visitor, await server.visit(visitor.key)):
        assert view.texts("bot") == ["Use `</think>`."]
        assert [block["text"] for block in view.blocks("reasoning")] == ["Let me see.\n"]
    await visitor.say("And?")
    assert scripted.requests[1]["body"]["messages"][1]["content"] == "Use `</think>`."


async def test_without_references_a_models_own_sources_stay(bare, scripted):
    own = "https://plants.example/"
    scripted.reply = Reply([events(chunk("stop", content="Hi [1]") | {"citations": [own]})])
    parameters = {"baseAddress": scripted.address, "modelName": "m", "knowledgeCollectionId": "c"}
    parameters["knowledgeUseReferences"] = False
    run = await bare("openai", parameters, passages=[Passage("Ferns", "x", "")]).reply()
    assert [source.url for source in run.of(Sources)[0].items] == [own]
