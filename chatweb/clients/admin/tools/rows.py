"""The parts of a tool's form that have rows: its headers and its arguments."""

import json
from typing import Any

import msgspec
from django import forms
from django.http import QueryDict

from chatweb.vendors import loose
from chatweb.vendors.loose import Json
from chatweb.vendors.tools.headers import HIDDEN

TYPES = {"string": "Text", "number": "Number", "integer": "Whole number", "boolean": "Yes or no"}
AS_CODE = {"autocapitalize": "off", "autocomplete": "off", "spellcheck": "false"}


class JsonField(forms.CharField):
    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        try:
            return msgspec.json.decode(text) if text else None
        except (ValueError, RecursionError) as error:
            raise forms.ValidationError(f"This is not valid JSON. {error}") from None


class Rows(forms.BaseFormSet[Any]):
    def filled(self) -> list[Json]:
        return [row.cleaned_data for row in self if self._counts(row)]

    def clean(self) -> None:
        if not any(self.errors):
            names = [row["name"] for row in self.filled()]
            if twice := [name for name in names if names.count(name) > 1]:
                raise forms.ValidationError(f"“{twice[0]}” is given twice.")

    def add_fields(self, form: Any, index: int | None) -> None:
        super().add_fields(form, index)
        form.fields["DELETE"].label = "Remove"

    @staticmethod
    def _counts(row: forms.BaseForm) -> bool:
        return bool(row.cleaned_data) and not row.cleaned_data.get("DELETE")


class HeaderRow(forms.Form):
    name = forms.CharField(widget=forms.TextInput({**AS_CODE, "placeholder": "Authorization"}))
    value = forms.CharField(
        required=False, widget=forms.PasswordInput({"autocomplete": "new-password"})
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.initial:
            self.fields["value"].widget.attrs["placeholder"] = "Stored. Type to replace it."


class ArgumentRow(forms.Form):
    name = forms.CharField(max_length=100, widget=forms.TextInput(AS_CODE))
    type = forms.ChoiceField(choices=TYPES, initial="string")
    description = forms.CharField(required=False)
    required = forms.BooleanField(required=False)


def _rows(row: type[forms.Form], data: QueryDict | None, prefix: str, initial: list[Json]) -> Any:
    rows = forms.formset_factory(row, Rows, extra=0 if initial else 1, can_delete=True, max_num=100)
    return rows(data, prefix=prefix, initial=initial)


class Headers:
    def __init__(self, data: QueryDict | None, stored: Json) -> None:
        self.rows: Rows = _rows(HeaderRow, data, "headers", [{"name": name} for name in stored])

    def value(self) -> dict[str, str]:
        return {row["name"]: row["value"] or HIDDEN for row in self.rows.filled()}


class Arguments(forms.Form):
    """Rows, and the same as JSON Schema. A schema that rows cannot hold has no rows."""

    schema = JsonField(
        label="JSON Schema",
        required=False,
        widget=forms.Textarea({**AS_CODE, "rows": 10, "class": "chatweb-code"}),
        help_text="For lists, choices and nested objects. Change either this or the rows.",
    )

    def __init__(self, data: QueryDict | None, schema: Json) -> None:
        text = json.dumps(schema, indent=2, ensure_ascii=False)
        super().__init__(data, initial={"schema": text})
        self._schema = schema
        rows = _as_rows(schema)
        self.rows: Rows | None = (
            None if rows is None else _rows(ArgumentRow, data, "arguments", rows)
        )
        # The new schema, if the owner has changed it.
        self.changed: Json | None = None

    def is_valid(self) -> bool:
        return super().is_valid() and (self.rows is None or self.rows.is_valid())

    def clean(self) -> None:
        if self.errors or not (self.rows is None or self.rows.is_valid()):
            return
        written = self.cleaned_data["schema"]
        by_rows = self.rows is not None and self.rows.has_changed()
        if by_rows and written not in (None, self._schema):
            self.add_error(
                "schema", "Both this and the rows have changed. Empty this, or undo them."
            )
        elif self.rows is not None and (by_rows or written is None):
            self.changed = _as_schema(self.rows.filled())
        elif written != self._schema:
            self.changed = _as_schema([]) if written is None else written


def _as_schema(rows: list[Json]) -> Json:
    properties = {
        row["name"]: {key: row[key] for key in ("type", "description") if row[key]} for row in rows
    }
    required = [row["name"] for row in rows if row["required"]]
    return {"type": "object", "properties": properties} | (
        {"required": required} if required else {}
    )


def _as_rows(schema: Json) -> list[Json] | None:
    """None if anything would be lost."""
    required, rows = schema.get("required", []), []
    if schema.keys() - {"type", "properties", "required"} or not isinstance(required, list):
        return None
    for name, value in loose.mapping(schema["properties"]).items():
        rule = loose.mapping(value)
        about = rule.get("description", "")
        one_line = isinstance(about, str) and about.isprintable()
        if (
            rule.keys() - {"type", "description"}
            or rule.get("type") not in [*TYPES]
            or not one_line
        ):
            return None
        rows.append({"name": name, **rule, "required": name in required})
    return rows if sum(row["required"] for row in rows) == len(required) else None
