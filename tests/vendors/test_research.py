import json

from chatweb.events.blocks import Sources, ToolCall
from chatweb.events.inputs import Utterance
from chatweb.vendors.base import Passage
from tests.support.scripted import Reply


def calls(*requests):
    fragments = [
        {"index": index, "id": f"c{index}", "function": {"name": name, "arguments": arguments}}
        for index, (name, arguments) in enumerate(requests)
    ]

    async def script(body):
        yield {"tool_calls": fragments} if "tools" in body else {"content": "Answer [2]"}

    return script


async def test_research_is_bounded_shows_its_steps_and_numbers_its_sources(bare, model, scripted):
    scripted.reply = Reply(
        [{"results": [{"title": "Web page", "url": "https://a.example/", "content": "Facts"}]}]
    )
    query = json.dumps({"query": "fern & moss"})
    model.script = calls(("search_documents", query), ("search_web", query))
    parameters = {
        "knowledgeCollectionId": "c",
        "searxngAddress": scripted.address,
        "researchSteps": 2,
    }
    run = bare(
        "openai", model.gateway_parameters() | parameters, passages=[Passage("Ferns", "Shade", "")]
    )
    await run.reply(Utterance("Ferns?", research=True, think=True))

    assert ["tools" in body for body in model.received] == [True, True, False]
    assert model.received[0]["reasoning_effort"] == "high"
    assert [(step.name, step.outcome) for step in run.of(ToolCall)] == [("fern & moss", "ok")] * 4
    assert model.received[1]["messages"][-1] == {
        "role": "tool",
        "tool_call_id": "c1",
        "content": "[2] Web page\nFacts",
    }
    assert [source.title for source in run.of(Sources)[0].items] == ["Ferns", "Web page"]
    assert scripted.requests[0]["path"] == "/search?q=fern+%26+moss&format=json"
    assert "Authorization" not in scripted.requests[0]["headers"]


async def test_a_step_that_fails_does_not_end_the_turn(bare, model, scripted):
    scripted.reply = Reply(status=403)
    model.script = calls(
        ("search_web", "{broken"),
        ("delete_all", '{"query": "x"}'),
        ("search_web", '{"query": "x"}'),
    )
    run = bare(
        "openai",
        model.gateway_parameters() | {"searxngAddress": scripted.address, "researchSteps": 1},
    )
    await run.reply(Utterance("?", research=True))
    assert ([step.outcome for step in run.of(ToolCall)], run.text) == (["failed"] * 3, "Answer [2]")
    assert len(scripted.requests) == 1
    results = [message["content"] for message in model.received[1]["messages"][-3:]]
    assert results[0] == 'Failed. Call one of the tools with {"query": "…"}.'
    assert results[2] == "Failed. The search is not available."
