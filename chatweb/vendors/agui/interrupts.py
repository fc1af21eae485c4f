"""Puts an agent's interrupts to the visitor, and words the answers."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from chatweb.events.blocks import Choice, Confirmation, Form, Text
from chatweb.events.forms import read_form
from chatweb.events.inputs import Input, Press
from chatweb.events.outputs import Output, Trouble
from chatweb.events.rounds import Call
from chatweb.vendors.errors import ToolFailure, VendorError
from chatweb.vendors.loose import Json, mapping, mappings, text
from chatweb.vendors.tools import arguments, confirming

from .state import Interrupt

MAX_INTERRUPTS = 20
UNFIT = "An interrupt's responseSchema fits neither a confirmation nor a form."
YES, NO = "Yes", "No"
_KINDS = {"string": "text", "number": "number", "integer": "number", "boolean": "choice"}


def read(outcome: Json) -> list[Interrupt]:
    if outcome.get("type") != "interrupt":
        return []
    found = mappings(outcome.get("interrupts"))
    if not 0 < len(found) <= MAX_INTERRUPTS or not all(text(item.get("id")) for item in found):
        detail = f"An interrupted run must name 1 to {MAX_INTERRUPTS} interrupts, each with an id."
        raise VendorError("bad_reply", detail)
    return [
        Interrupt(
            text(item["id"]),
            text(item.get("reason")),
            text(item.get("message")),
            text(item.get("toolCallId")),
            mapping(item.get("responseSchema")),
            text(item.get("expiresAt")),
        )
        for item in found
    ]


def question(interrupt: Interrupt, call: Call | None) -> Iterator[Output]:
    if _verdict(interrupt.schema, True) is not None:
        yield _confirmation(interrupt, call)
        return
    form = _form(interrupt.schema)
    if not (form or interrupt.message):
        raise VendorError("bad_reply", UNFIT)
    yield Text(interrupt.message, "markdown")
    yield form or Trouble(UNFIT)


def answer(interrupt: Interrupt, input: Input) -> bool:
    """Notes the answer, if the input is one."""
    if isinstance(input, Press):
        if mapping(input.payload).get("interrupt") != interrupt.id:
            return False
        agreed = input.payload["agreed"]
        payload = _verdict(interrupt.schema, agreed) if agreed or interrupt.schema else None
    elif (answers := getattr(input, "answers", None)) is not None and _form(interrupt.schema):
        agreed, payload = True, _filled(interrupt.schema, answers)
    else:
        return False
    if payload is None or _has_expired(interrupt):
        cancel(interrupt)
    else:
        interrupt.answer = {"interruptId": interrupt.id, "status": "resolved", "payload": payload}
        interrupt.agreed = agreed
    return True


def cancel(interrupt: Interrupt) -> None:
    interrupt.answer, interrupt.agreed = {"interruptId": interrupt.id, "status": "cancelled"}, False


def _verdict(schema: Json, agreed: bool) -> Any:
    """The payload that says yes or no. None if the schema asks for more than that."""
    fields, required = _fields(schema)
    if schema.get("type") == "boolean":
        return agreed
    if not fields:
        return {"approved": agreed} if schema.get("type") in (None, "object") else None
    asked = required or (["approved"] if "approved" in fields else list(fields))
    if len(asked) == 1 and fields.get(asked[0], {}).get("type") == "boolean":
        return {asked[0]: agreed}
    return None


def _confirmation(interrupt: Interrupt, call: Call | None) -> Confirmation:
    confirm, cancel = (
        Choice(label, payload={"interrupt": interrupt.id, "agreed": agreed})
        for label, agreed in (("Confirm", True), ("Cancel", False))
    )
    if call is None:
        name = interrupt.reason[:64].replace("_", " ")
        return Confirmation(name, confirm, cancel, description=interrupt.message)
    try:
        values = arguments.parse(call.arguments)
    except ToolFailure:
        values = {"arguments": call.arguments}
    # Pydantic AI's message is only the call again, as code.
    description = "" if f"{call.name}(" in interrupt.message else interrupt.message
    shown = confirming.legible(values)
    return Confirmation(call.name[:64], confirm, cancel, arguments=shown, description=description)


def _fields(schema: Json) -> tuple[dict[str, Json], list[str]]:
    if schema.get("type") in ("string", "number", "integer"):
        return {"answer": schema}, ["answer"]
    fields = {name: mapping(field) for name, field in mapping(schema.get("properties")).items()}
    required = schema.get("required")
    return fields, list(map(text, required)) if isinstance(required, list) else []


def _form(schema: Json) -> Form | None:
    """Optional fields that a form cannot hold are left out."""
    fields, required = _fields(schema)
    made = []
    for name, field in fields.items():
        kind = _KINDS.get(text(field.get("type")))
        options = [YES, NO] if kind == "choice" else field.get("enum") or []
        if kind == "text" and field.get("format") in ("email", "date"):
            kind = field["format"]
        if kind or options:
            label = text(field.get("title")) or name.replace("_", " ").capitalize()
            shape = {"kind": "choice" if options else kind, "options": options}
            made.append({"name": name, "label": label, "required": name in required, **shape})
    if not {field["name"] for field in made}.issuperset(required):
        return None
    try:
        return read_form({"title": text(schema.get("title")), "fields": made})
    except ValueError:
        return None


def _filled(schema: Json, answers: Json) -> Any:
    fields, _ = _fields(schema)
    values = {
        name: value == YES if fields.get(name, {}).get("type") == "boolean" else value
        for name, value in answers.items()
    }
    return values if "properties" in schema else values.get("answer")


def _has_expired(interrupt: Interrupt) -> bool:
    try:
        moment = datetime.fromisoformat(interrupt.expires_at)
    except ValueError:
        return False
    return moment.replace(tzinfo=moment.tzinfo or UTC) < datetime.now(UTC)
