"""The tool by which a model asks the visitor to fill in a form."""

from typing import get_args

from chatweb.events.blocks import FieldKind, Form
from chatweb.events.forms import read_form
from chatweb.events.rounds import Call
from chatweb.vendors.errors import ToolFailure
from chatweb.vendors.loose import Json
from chatweb.vendors.tools import arguments, results

from .prompt import tool

NAME = "ask_form"
SHOWN = "The form was shown. If the visitor fills it in, the answers are their next message."
_FIELD: Json = {
    "type": "object",
    "properties": {
        "name": {"type": "string", "description": "Letters, digits and _."},
        "label": {"type": "string", "description": "In the visitor's language."},
        "kind": {"type": "string", "enum": list(get_args(FieldKind))},
        "required": {"type": "boolean"},
        "options": {"type": "array", "items": {"type": "string"}, "description": "For a choice."},
    },
    "required": ["name", "label"],
}
TOOL = tool(
    NAME,
    "Shows the visitor a form, and ends your turn. Call it when you need several details at once, "
    "such as for a call back. Never ask for a password or a card number.",
    {
        "type": "object",
        "properties": {"title": {"type": "string"}, "fields": {"type": "array", "items": _FIELD}},
        "required": ["fields"],
    },
)


def read(call: Call) -> Form | None:
    """Leaves the call as one that was not made, for the caller to change if it shows the form."""
    call.status = "failed"
    try:
        form = read_form(arguments.parse(call.arguments))
    except (ToolFailure, ValueError) as problem:
        call.result = f"{results.NOT_RUN} {problem}"
        return None
    call.result = f"{results.NOT_RUN} The visitor was asked something else first."
    return form
