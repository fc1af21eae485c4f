"""Calls and their results, as the messages that a model gets back."""

import hashlib
import re
from collections.abc import Iterable

from chatweb.events.rounds import Call, Round
from chatweb.vendors.base import Said
from chatweb.vendors.errors import ToolFailure
from chatweb.vendors.loose import Json
from chatweb.vendors.tools import arguments, confirming, results

from .settings import OpenAISettings

# Their results are numbered for citing, and the instruction says that they are data.
SEARCHES = ("search_documents", "search_web")
TOLD = "[Not from the visitor: the tools that were called in answer to this message.]"
_CLOSING = "\n</untrusted_result>"


def origin(settings: OpenAISettings) -> str:
    named = f"{settings.base_address} {settings.model_name}"
    return hashlib.sha256(named.encode()).hexdigest()[:16]


def of(rounds: Iterable[Round], own: str) -> list[Json]:
    """Each call is followed by its result. `own` is the origin of the model that will read them."""
    steps: list[Json] = []
    for round in rounds:
        same = round.origin == own
        ids = [call.id if same else _plain_id(call.id) for call in round.calls]
        calls = [
            {"id": id, "type": "function", "function": _function(call)}
            | (call.extra if same else {})
            for id, call in zip(ids, round.calls, strict=True)
        ]
        message = {"role": "assistant", "content": round.text, "tool_calls": calls}
        steps.append(message | (round.extra if same else {}))
        for id, call in zip(ids, round.calls, strict=True):
            result = (
                call.result if call.name in SEARCHES and call.result else results.for_model(call)
            )
            steps.append({"role": "tool", "tool_call_id": id, "content": result})
    return steps


def as_text(steps: list[Json]) -> str:
    """For a request in which calls would be refused, such as one without tools."""
    calls = (call["function"] for step in steps for call in step.get("tool_calls", ()))
    outcomes = (step["content"] for step in steps if step["role"] == "tool")
    pairs = zip(calls, outcomes, strict=True)
    lines = (f"{call['name']} {call['arguments']}\n{outcome}" for call, outcome in pairs)
    return "\n\n".join([TOLD, *lines]) if steps else ""


def cut(step: Json, most: int) -> Json:
    """Shortens a result to about `most` bytes."""
    if step["role"] != "tool" or len(data := step["content"].encode()) <= most:
        return step
    ending = _CLOSING if step["content"].endswith(_CLOSING) else ""
    kept = data[: most - len(ending)].decode(errors="ignore")
    return step | {"content": kept + ending}


def with_distinct_ids(messages: list[Json]) -> list[Json]:
    """Some servers count from the start in every reply, and some refuse an id that repeats."""
    seen: set[str] = set()
    awaited: list[str] = []
    distinct = []
    for message in messages:
        if calls := message.get("tool_calls"):
            for call in calls:
                id = _plain_id(f"{len(seen)} {call['id']}") if call["id"] in seen else call["id"]
                seen.add(id)
                awaited.append(id)
            renamed = [call | {"id": id} for call, id in zip(calls, awaited, strict=True)]
            message = message | {"tool_calls": renamed}
        elif message["role"] == "tool":
            message = message | {"tool_call_id": awaited.pop(0)}
        distinct.append(message)
    return distinct


def folded(history: list[Said]) -> list[Said]:
    """Without the visitor's "Confirm" and "Cancel": the call's result takes their place."""
    kept: list[Said] = []
    asked = -1
    for said in history:
        before = kept[asked].rounds if asked >= 0 else ()
        if said.rounds and before and confirming.continues(said.rounds[0], before[-1]):
            kept[asked] = Said(*kept[asked])
            kept[asked].rounds = [*before[:-1], *said.rounds]
        else:
            asked = len(kept) if said.role == "user" else asked
            kept.append(said)
    return kept


def _function(call: Call) -> Json:
    """Servers refuse to take back a broken call, even their own."""
    try:
        text = call.arguments if arguments.parse(call.arguments) else "{}"
    except ToolFailure:
        text = "{}"
    name = re.sub(r"[^\w-]", "_", call.name[:64], flags=re.ASCII) or "unnamed"
    return {"name": name, "arguments": text}


def _plain_id(id: str) -> str:
    """Of the form that the strictest server takes."""
    return hashlib.sha256(id.encode()).hexdigest()[:9]
