"""A session's `extraContext` reaches each vendor that has a place for it, and no browser."""

import json

import msgspec
import pytest

from chatweb.vendors.base import Identity, Visitor
from tests.support.scripted import Reply

PLACES = {
    "boost": lambda text: {"custom_payload": {"extra_context": text}},
    "indigo": lambda text: {"profile": {"extra_context": text}},
    "flow": lambda text: {"params": {"extra_context": [{"value": text}]}},
    "rasa": lambda text: {"metadata": {"extra_context": text}},
    "n8n": lambda text: {"metadata": {"extra_context": text}},
    "dify": lambda text: {"inputs": {"extra_context": text}},
    "flowise": lambda text: {"vars": {"extra_context": text}},
}


@pytest.mark.parametrize("vendor", PLACES)
async def test_it_arrives_anew_with_each_message(server, sandbox, scripted, vendor):
    sandbox.boost.asks_consent = False
    standin = sandbox.vendors[vendor]
    session = {"extraContext": "Gold customer", "contextLocation": scripted.address}
    visitor = await server.chat(vendor, standin.gateway_parameters(), session)
    for basket in ("Basket: 1", "Basket: 2"):
        scripted.reply = Reply([basket.encode()])
        assert (await visitor.say("hello"))["status"] == "ok"
        field = PLACES[vendor](f"Gold customer\n\n{basket}")
        assert json.dumps(field)[1:-1] in json.dumps(list(standin.received))
    assert "Gold customer" not in json.dumps(visitor.frames)
    assert "Basket" not in json.dumps(visitor.frames)


async def test_indigo_is_told_only_of_changes_and_its_state_holds_no_text(bare, sandbox):
    run = bare("indigo", sandbox.indigo.gateway_parameters(), Visitor(extra_context="Gold"))
    await run.reply()
    assert b"Gold" not in msgspec.json.encode(run.adapter.state)
    sandbox.indigo.received.clear()
    await run.reply()
    assert "extra_context" not in json.dumps(list(sandbox.indigo.received))
    run.adapter.context.visitor = Visitor()
    await run.reply()
    assert '"extra_context": ""' in json.dumps(list(sandbox.indigo.received))


@pytest.mark.parametrize("vendor", ["boost", "indigo", "flow"])
async def test_an_owners_variable_of_that_name_keeps_its_place(bare, sandbox, vendor):
    sandbox.boost.asks_consent = False
    standin = sandbox.vendors[vendor]
    visitor = Visitor(Identity(variables={"extra_context": "Mine"}), "Gold")
    await bare(vendor, standin.gateway_parameters(), visitor).reply()
    assert json.dumps(PLACES[vendor]("Mine"))[1:-1] in json.dumps(list(standin.received))
