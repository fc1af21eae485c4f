"""Lists and calls tools for the owner, outside any chat. A VendorError has the real cause."""

import json
import uuid
from typing import Any

from django import forms
from django.http import QueryDict

from chatweb.clients.connection import call_once, without_secrets
from chatweb.clients.models import Gateway
from chatweb.vendors import loose
from chatweb.vendors.base import AnyAdapter, Caller
from chatweb.vendors.errors import ToolFailure, VendorError
from chatweb.vendors.loose import Json
from chatweb.vendors.tools import arguments, functions, results
from chatweb.vendors.tools.base import Tool
from chatweb.vendors.tools.definitions import Function, McpSource
from chatweb.vendors.tools.mcp.server import Server

from .rows import AS_CODE, JsonField


class TrialForm(forms.Form):
    """A field for each argument, or one for them all if the schema names none."""

    tag = forms.CharField(
        label="Visitor's tag",
        required=False,
        max_length=200,
        widget=forms.TextInput(AS_CODE),
        help_text="Optional. The call is made as if for this signed-in visitor.",
    )

    def __init__(self, data: QueryDict | None, schema: Json, with_tag: bool) -> None:
        super().__init__(data, label_suffix="")
        rules, required = loose.mapping(schema.get("properties")), schema.get("required")
        self._names = {f"argument-{number}": name for number, name in enumerate(rules)}
        fields = {
            key: _field(
                name, loose.mapping(rules[name]), isinstance(required, list) and name in required
            )
            for key, name in self._names.items()
        }
        if not rules and schema.keys() & {"$ref", "allOf", "anyOf", "oneOf"}:
            fields["all"] = JsonField(label="Arguments as JSON", widget=forms.Textarea(AS_CODE))
        self.fields = fields | (self.fields if with_tag else {})

    def arguments(self) -> Any:
        values = {name: self.cleaned_data[key] for key, name in self._names.items()}
        given = {name: value for name, value in values.items() if value not in (None, "")}
        return self.cleaned_data.get("all", given)


def _field(name: str, rule: Json, required: bool) -> forms.Field:
    about = loose.text(rule.get("description"))
    if rule.get("type") != "string" and rule.get("type") not in ("number", "integer", "boolean"):
        about = f'{about} As JSON, such as "text", 7 or ["a", "b"].'
    options: Json = {"label": name, "required": required, "help_text": about}
    match rule.get("type"):
        case "string":
            return forms.CharField(**options)
        case "integer":
            return forms.IntegerField(**options)
        case "number":
            return forms.FloatField(**options)
        case "boolean":
            choices = [("", ""), ("true", "Yes"), ("false", "No")]
            return JsonField(widget=forms.Select(choices=choices), **options)
    return JsonField(**options)


def list_tools(gateway: Gateway, setting: str, item: Any) -> list[Tool]:
    """As the server has them now. They can be read, but not run."""
    return call_once(gateway, lambda adapter: _tools(adapter, setting, item))


def call(gateway: Gateway, setting: str, item: Any, name: str, form: TrialForm) -> str:
    """What the model would be given."""

    async def run(adapter: AnyAdapter) -> str:
        adapter.context.caller = Caller(form.cleaned_data.get("tag", ""))
        tool = {tool.name: tool for tool in await _tools(adapter, setting, item)}.get(name)
        if tool is None:
            raise VendorError("unavailable", "The server no longer has this tool.")
        try:
            checked = await arguments.checked(json.dumps(form.arguments()), tool.schema)
            return await tool.run(checked, f"try_{uuid.uuid4().hex}")
        except ToolFailure as failure:
            if isinstance(failure.__cause__, VendorError):
                raise failure.__cause__ from None
            raise VendorError("bad_reply", failure.cause or str(failure)) from None

    return results.bounded(without_secrets(call_once(gateway, run), gateway))


async def _tools(adapter: AnyAdapter, setting: str, item: Any) -> list[Tool]:
    settings, context = adapter.settings, adapter.context
    if setting == Function.setting:
        function = Function.read(item)
        return [functions.as_tool(function, settings, context, function.key)]
    if setting == McpSource.setting:
        server = Server(McpSource.read(item), settings, context)
        listing = await server.listing()
        return [server.as_tool(listed, listing.version) for listed in listing.tools]
    listed = await functions.fetch_list(item, settings, context.http)
    if listed.unreadable:
        number, problem = next(iter(listed.unreadable.items()))
        raise VendorError("bad_reply", f"Entry {number} of the list is not valid: {problem}")
    return [functions.as_tool(f, settings, context) for f in listed.functions if not f.search]
