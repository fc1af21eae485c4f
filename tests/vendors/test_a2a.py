"""Cards, and what agents do that the SDK's does not."""

import pytest

from chatweb.events import blocks
from chatweb.events.outputs import Trouble
from chatweb.vendors import settings
from chatweb.vendors.a2a import adapter
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http
from tests.support.scripted import Reply, Scripted, events, failure, in_turn

CARD = {"name": "Shop", "url": "/rpc", "capabilities": {"streaming": True}}
WELL_KNOWN = "/.well-known/agent-card.json"


def status(state, text=None, id="m"):
    message = text and {"messageId": id, "role": "agent", "parts": [{"text": text}]}
    return {"statusUpdate": {"taskId": "t", "status": {"state": state, "message": message}}}


def artifact(part, id="a", append=False):
    parts = [{"text": part} if isinstance(part, str) else part]
    update = {"taskId": "t", "artifact": {"artifactId": id, "parts": parts}, "append": append}
    return {"artifactUpdate": update}


def stream(*results):
    return Reply([events(*({"result": result} for result in results))])


DONE = status("completed")
FINE = stream(artifact("Fine."), DONE)


@pytest.fixture
def agent(bare, scripted):
    def make(*replies, card=CARD, at=WELL_KNOWN, path="", **parameters):
        answer = in_turn(*replies)

        def reply(body):
            if body:
                return answer(body)
            return Reply([card]) if scripted.requests[-1]["path"] == at else Reply(status=404)

        scripted.reply = reply
        return bare("a2a", {"baseAddress": scripted.address + path, **parameters})

    return make


@pytest.mark.parametrize(
    ("path", "at"),
    [
        ("/", WELL_KNOWN),
        (WELL_KNOWN, WELL_KNOWN),
        ("/.well-known/", WELL_KNOWN),
        ("/rpc", WELL_KNOWN),
        ("/shop", f"/shop{WELL_KNOWN}"),
        ("", "/.well-known/agent.json"),
        ("/cards/shop.json?v=2", "/cards/shop.json?v=2"),
    ],
)
async def test_the_card_is_found_and_kept(agent, scripted, path, at):
    run = await agent(FINE, path=path, at=at).reply()
    assert (await run.reply()).text == "Fine."
    assert [request["path"] for request in scripted.requests[-3:]] == [at, "/rpc", "/rpc"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": "/elsewhere"}, "No agent card was found"),
        ({"card": {"hello": 1}}, "is no agent card"),
        ({"card": CARD | {"preferredTransport": "GRPC"}}, "over JSON-RPC"),
        ({"card": CARD | {"url": "mailto:shop"}}, "no usable address"),
    ],
)
async def test_a_useless_card_is_named(agent, options, words):
    with pytest.raises(VendorError, match=words) as raised:
        await agent(FINE, **options).reply()
    assert raised.value.harmless


async def test_the_key_goes_only_where_the_owner_said(agent, scripted):
    async with Scripted() as other:
        other.reply = in_turn(FINE, failure(401, "Who?"), FINE)
        card = CARD | {"url": other.address}
        run = await agent(card=card, apiKey="key-1").reply()
        with pytest.raises(VendorError, match="another origin"):
            await run.reply()
        await agent(card=card, apiKey="key-1", endpointAddress=other.address).reply()
    assert scripted.requests[0]["headers"]["Authorization"] == "Bearer key-1"
    sent = [request["headers"].get("Authorization") for request in other.requests]
    assert sent == [None, None, "Bearer key-1"]


async def test_the_cards_address_is_guarded(agent, scripted):
    async with Scripted() as other:
        run = agent(card=CARD | {"url": other.address})
        run.http = run.adapter.context.http = Http([f"127.0.0.1:{scripted.port}"])
        with pytest.raises(VendorError, match="private address"):
            await run.reply()
    assert other.requests == []


async def test_the_key_can_have_a_header_of_its_own(agent, scripted):
    await agent(FINE, apiKey="key-1", keyHeader="X-API-Key").reply()
    headers = scripted.requests[-1]["headers"]
    assert (headers["X-API-Key"], headers.get("Authorization")) == ("key-1", None)
    for bad in ("X-API-Key: key-1", "Host"):
        with pytest.raises(settings.SettingsError, match="keyHeader"):
            agent(keyHeader=bad)


@pytest.mark.parametrize(
    ("results", "shown"),
    [
        ([artifact("Draft"), artifact("Final")], "Final"),
        ([artifact("A"), artifact("B", "b"), artifact("a", append=True)], "Aa\n\nB"),
        ([artifact("A"), artifact("a", "b", append=True)], "Aa"),
        ([artifact("A"), artifact("a", append=True), artifact("Aa", "whole")], "Aa"),
        ([status("working", "To", "1"), status("working", "kens", "2")], "Tokens"),
        ([status("working", "So", "1"), status("working", "So far", "2")], "So far"),
        ([status("working", "Step a", "1"), status("working", "Step b", "2")], "Step a\n\nStep b"),
        ([status("working", "Answer"), artifact("Answer")], "Answer"),
        ([artifact({"data": {"a": 1}})], '```json\n{\n  "a": 1\n}\n```'),
        ([artifact({"raw": "SGk=", "mediaType": "text/plain"})], "Hi"),
    ],
)
async def test_ways_of_streaming(agent, results, shown):
    assert (await agent(stream(*results, DONE)).reply()).text == shown


async def test_a_stream_may_open_with_the_question_that_was_answered(agent):
    asking = status("input-required", "Which?")
    before = {"task": {"id": "t", "status": asking["statusUpdate"]["status"]}}
    run = await agent(stream(asking), stream(before, artifact("Done"), DONE)).reply()
    assert (await run.reply()).text == "Done"


async def test_a_task_that_is_still_working_is_polled(agent, scripted, monkeypatch):
    monkeypatch.setattr(adapter, "POLL_SECONDS", 0)
    working = {"kind": "task", "id": "t", "status": {"state": "working"}}
    done = working | {"status": {"state": "completed"}, "artifacts": [{"parts": [{"text": "Ok"}]}]}
    replies = (Reply([{"result": task}]) for task in (working, working, done))
    assert (await agent(*replies, card={"url": "/rpc"}).reply()).text == "Ok"
    methods = [request["body"]["method"] for request in scripted.requests[1:]]
    assert methods == ["message/send", "tasks/get", "tasks/get"]


async def test_an_agent_can_ask_with_a_form(agent):
    form = {"data": {"form": {"fields": [{"name": "order", "label": "Order"}]}}}
    run = await agent(stream(artifact(form), status("input-required"))).reply()
    assert run.of(blocks.Form)[0].fields[0].name == "order"


async def test_what_cannot_be_shown_is_reported(agent):
    run = agent(stream(artifact({"raw": "SGk=", "mediaType": "image/png"}), DONE))
    with pytest.raises(VendorError, match="nothing that can be shown"):
        await run.reply()
    assert "as bytes" in run.of(Trouble)[0].cause


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (failure(401, "Who?"), "refused the credentials"),
        (failure(200, "No", code=-32009), "version of A2A"),
        (Reply([{"hello": 1}]), "does not speak JSON-RPC"),
    ],
)
async def test_the_connection_test_tries_the_endpoint(agent, reply, words):
    with pytest.raises(VendorError, match=words):
        await agent(reply).adapter.check()
