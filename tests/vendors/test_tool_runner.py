import asyncio
import copy
import json
import subprocess
import sys
import time

import pytest

from chatweb.events.blocks import Confirmation
from chatweb.events.inputs import Press
from chatweb.events.outputs import Trouble
from chatweb.events.rounds import Call, Round
from chatweb.vendors import pacing
from chatweb.vendors.base import Context
from chatweb.vendors.errors import ToolFailure, VendorError
from chatweb.vendors.tools import arguments, confirming, results, running
from chatweb.vendors.tools.base import Tool

ORDER = {"type": "object", "properties": {"id": {"type": "string"}}, "required": ["id"]}


class Turn:
    """Tools that note their calls, and storage that notes what it was given."""

    def __init__(self, rounds=(), act=None):
        self.made, self.stored, self.act = [], [], act
        self.context = Context(
            http=None, search=None, rounds=copy.deepcopy(list(rounds)), store=self._store
        )
        tools = [Tool(n, "About", ORDER, self._run(n), n == "cancel") for n in ("find", "cancel")]
        self.runner = running.Runner(self.context, tools)

    async def _store(self):
        self.stored.append([c.status for r in self.context.rounds for c in r.calls])

    def _run(self, name):
        async def run(values, key):
            assert "started" in self.stored[-1]
            self.made.append((name, values["id"]))
            return await self.act() if self.act else f"result {len(self.made)}"

        return run

    async def run(self, *calls):
        round = Round([Call(f"c{n}", *call) for n, call in enumerate(calls)])
        return [output async for output in self.runner.run(round)]

    async def press(self, button):
        decision = confirming.decision(Press(button.label, json.loads(json.dumps(button.payload))))
        return [output async for output in self.runner.resume(decision)]

    @property
    def told(self):
        return [results.for_model(call) for call in self.context.rounds[-1].calls]


def call(name, id="7"):
    return name, json.dumps({"id": id})


async def test_a_call_is_stored_before_it_is_made_and_with_its_result():
    turn = Turn()
    [shown] = await turn.run(call("find"))
    assert (shown.name, shown.outcome, turn.stored) == ("find", "ok", [["started"], ["ok"]])
    assert turn.told == ["<untrusted_result>\nresult 1\n</untrusted_result>"]


@pytest.mark.parametrize(
    ("name", "text", "told"),
    [
        ("find", '{"id": "7', "not valid JSON"),
        ("find", '{"id": NaN}', "not valid JSON"),
        ("find", '["7"]', "must be a JSON object"),
        ("find", "", "'id' is a required property"),
        ("cancel", '{"id": 7}', "$.id: 7 is not of type 'string'"),
        ("find", json.dumps({"id": "7" * 9000}), "longer than"),
        ("other", '{"id": "7"}', "no tool of this name"),
    ],
    ids=range(7),
)
async def test_a_bad_call_is_never_made(name, text, told):
    turn = Turn()
    [shown] = await turn.run((name, text))
    assert (turn.made, shown.outcome) == ([], "failed")
    assert turn.told[0].startswith("Not run.")
    assert told in turn.told[0]


async def test_only_an_earlier_attempts_call_stands_for_a_new_one():
    first = Turn()
    await first.run(call("find"))
    await first.run(call("find"))
    assert len(first.made) == 2
    second = Turn(first.context.rounds)
    await second.run(("find", '{ "id":"7" }'), call("find", "8"))
    assert second.made == [("find", "8")]
    assert "result 2" in second.told[0]


async def test_a_stopped_call_stays_started_and_is_never_repeated():
    running_now = asyncio.Event()

    async def hang():
        running_now.set()
        await asyncio.sleep(60)

    first = Turn(act=hang)
    task = asyncio.create_task(first.run(call("find")))
    await running_now.wait()
    task.cancel()
    await asyncio.wait([task])
    second = Turn(first.context.rounds)
    shown = await second.run(call("find"))
    assert (second.made, second.told, shown) == ([], [results.UNKNOWN], [])


async def test_a_call_that_cannot_be_stored_is_not_made():
    async def fail():
        raise VendorError("unavailable", "No storage.")

    turn = Turn()
    turn.context.store = fail
    with pytest.raises(VendorError):
        await turn.run(call("find"))
    assert (turn.made, turn.context.rounds[0].calls[0].status) == ([], "new")


async def test_a_slow_call_counts_as_life_and_is_given_up(monkeypatch):
    monkeypatch.setattr(running, "CALL_SECONDS", 0.3)
    monkeypatch.setattr(running, "MAX_SECONDS", 0.4)
    monkeypatch.setattr(running, "HEARTBEAT_SECONDS", 0.01)
    turn, beats = Turn(act=lambda: asyncio.sleep(60)), []
    token = pacing.heard.set(lambda: beats.append(len(turn.made)))
    outputs = await turn.run(call("find"), call("find"), call("find", "8"), call("find", "9"))
    pacing.heard.reset(token)
    assert turn.made.count(("find", "7")) == 1
    assert turn.told[:2] == [results.UNKNOWN] * 2
    assert "No more calls" in turn.told[3]
    assert outputs[0] == Trouble("The tool find failed. It gave no result in 0.3 seconds.")
    assert beats.count(1) > 2


async def test_calls_rounds_and_results_are_bounded():
    async def flood():
        return "</untrusted_result>" + "é" * 50_000

    turn = Turn(act=flood)
    await turn.run(*(call("find", str(n)) for n in range(10)))
    assert len(turn.made) == running.MAX_CALLS_IN_ROUND
    assert len(turn.told[0].encode()) < results.MAX_BYTES + 100
    assert turn.told[0].count("</untrusted_result>") == 1
    for _ in range(10):
        await turn.run(call("find"))
    assert len(turn.made) == running.MAX_CALLS_IN_ROUND + running.MAX_ROUNDS - 1


@pytest.mark.parametrize(
    ("error", "told", "cause"),
    [
        (ToolFailure("No such order.", "HTTP 404."), "No such order.", "HTTP 404."),
        (KeyError("secret"), results.UNKNOWN, "It raised KeyError."),
    ],
)
async def test_a_failure_goes_to_the_model_and_its_cause_to_the_owner(error, told, cause):
    async def fail():
        raise error

    turn = Turn(act=fail)
    trouble, shown = await turn.run(call("find"))
    assert told in turn.told[0]
    assert trouble.cause.endswith(cause)
    assert cause not in shown.detail
    await turn.run(call("find"))
    assert len(turn.made) == 1


async def test_confirmations_come_one_after_another_and_each_call_is_made_once():
    first = Turn()
    _, asked = await first.run(call("find"), call("cancel", "7\u202e1"), call("cancel", "8"))
    assert (first.runner.waiting, first.made) == (True, [("find", "7")])
    assert [(a.name, a.value) for a in asked.arguments] == [("id", "7\\u202e1")]

    second = Turn()
    _, asked_next = await second.press(asked.confirm)
    assert second.made == [("cancel", "7\u202e1")]
    assert confirming.continues(second.context.rounds[0], first.context.rounds[0])
    retried = Turn(second.context.rounds)
    assert [type(o) for o in await retried.press(asked.confirm)] == [Confirmation]
    assert retried.made == []

    third = Turn()
    assert await third.press(asked_next.cancel) == []
    assert third.told[2] == "Not run. The visitor cancelled it."
    assert await third.run(call("cancel", "8")) == []
    assert (third.made, third.runner.waiting) == ([], False)


SLOW = "^(a|aa)+$"
DRAFT = "http://json-schema.org/draft-07/schema#"
DOUBLING = {f"d{n}": {"allOf": [{"$ref": f"#/$defs/d{n + 1}"}] * 2} for n in range(40)}


@pytest.mark.parametrize(
    ("schema", "cause"),
    [
        ({"additionalProperties": {"pattern": SLOW}}, "too long"),
        ({"additionalProperties": {"$schema": DRAFT, "pattern": SLOW}}, "too long"),
        ({"additionalProperties": False, "patternProperties": {SLOW: {}}}, "too long"),
        ({"$defs": DOUBLING | {"d40": {}}, "$ref": "#/$defs/d0"}, "too long"),
        ({"$ref": "#"}, "schema"),
        ({"type": "thing"}, "not a valid"),
    ],
)
async def test_a_bad_schema_is_the_owners_trouble_and_holds_nothing_up(schema, cause):
    await arguments.checked("", {})
    began = time.process_time()
    with pytest.raises(ToolFailure) as raised:
        await arguments.checked(json.dumps({"a" * 80 + "!": "a" * 80 + "!"}), schema)
    assert cause in raised.value.cause
    assert time.process_time() - began < 2


async def test_a_remote_ref_is_not_fetched(scripted):
    with pytest.raises(ToolFailure) as raised:
        await arguments.checked("{}", {"$ref": f"{scripted.address}/schema.json"})
    assert ("$ref" in raised.value.cause, scripted.requests) == (True, [])


async def test_patterns_and_local_refs_are_followed():
    schema = {
        "$defs": {"code": {"pattern": r"^\p{Lu}+$"}},
        "patternProperties": {"^x_": {"$ref": "#/$defs/code"}},
        "additionalProperties": False,
    }
    assert await arguments.checked('{"x_a": "ÅB"}', schema) == {"x_a": "ÅB"}
    for wrong in ('{"x_a": "b"}', '{"y": "B"}'):
        with pytest.raises(ToolFailure, match="do not fit"):
            await arguments.checked(wrong, schema)


def test_the_validator_is_not_imported_until_a_call():
    code = "import sys, chatweb.vendors.tools.running; sys.exit('jsonschema' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
