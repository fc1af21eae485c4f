"""The form before the chat, as rows of real fields."""

import itertools
from collections.abc import Mapping
from typing import Any

from django import forms
from django.template.loader import render_to_string
from django.utils.safestring import SafeString, mark_safe
from django.utils.text import slugify

from chatweb.events.forms import MAX_OPTION_CHARACTERS, read_form

MAX_FIELDS = 20
MAX_OPTIONS = 100
KINDS = {
    "text": "Text",
    "email": "E-mail",
    "phone": "Phone",
    "number": "Number",
    "date": "Date",
    "choice": "Choice",
}


class FormBuilder(forms.Widget):
    """Its value has the shape that `read_form` takes, but a new field has no name yet."""

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> Any:
        if f"{name}_title" not in data:
            return None
        rows = (_row(data, f"{name}_{number}") for number in range(MAX_FIELDS))
        return {"title": data[f"{name}_title"].strip(), "fields": [r for r in rows if r["label"]]}

    def id_for_label(self, id_: str) -> str:
        return f"{id_}_title"

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        fields = list((value or {}).get("fields", []))
        context = {
            "name": name,
            "title": (value or {}).get("title", ""),
            "rows": [
                {"label": "", "name": "", "kind": "text", "required": False, **field}
                | {"options": "\n".join(field.get("options", []))}
                for field in fields + [{}] * (MAX_FIELDS - len(fields))
            ],
            "kinds": KINDS.items(),
        }
        return mark_safe(render_to_string("chatweb/admin/form_builder.html", context))  # noqa: S308


class FormBuilderField(forms.Field):
    widget = FormBuilder

    def to_python(self, value: Any) -> dict[str, Any] | None:
        if not (value and value["fields"]):
            return None
        taken = {field["name"] for field in value["fields"]}
        fields = []
        for field in value["fields"]:
            _check_options(field)
            fields.append(field | {"name": field["name"] or _new_name(field, taken)})
            taken.add(fields[-1]["name"])
        definition = {"title": value["title"], "fields": fields}
        try:
            read_form(definition)
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None
        return definition

    def has_changed(self, initial: Any, data: Any) -> bool:
        try:
            before, after = (d and read_form(d) for d in (initial, self.to_python(data)))
        except (forms.ValidationError, ValueError):
            return True
        return data is not None and (before or None) != after


def _row(data: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    kind = data.get(f"{prefix}_kind", "text")
    lines = data.get(f"{prefix}_options", "").splitlines() if kind == "choice" else []
    return {
        "name": data.get(f"{prefix}_name", ""),
        "label": data.get(f"{prefix}_label", "").strip(),
        "kind": kind,
        "required": f"{prefix}_required" in data,
        "options": list(dict.fromkeys(filter(None, map(str.strip, lines)))),
    }


def _check_options(field: dict[str, Any]) -> None:
    options = field["options"]
    if field["kind"] == "choice" and not 0 < len(options) <= MAX_OPTIONS:
        raise forms.ValidationError(f"Give “{field['label']}” 1 to {MAX_OPTIONS} options.")
    if any(len(option) > MAX_OPTION_CHARACTERS for option in options):
        raise forms.ValidationError(
            f"An option of “{field['label']}” is over {MAX_OPTION_CHARACTERS} characters."
        )


def _new_name(field: dict[str, Any], taken: set[str]) -> str:
    """Webhooks know an answer by it, so it is made once and outlasts its label."""
    words = slugify(field["label"]).replace("-", "_").lstrip("0123456789_")
    stem = words[:50] or str(field["kind"])
    numbered = (f"{stem}_{number}" for number in itertools.count(2))
    return next(name for name in itertools.chain([stem], numbered) if name not in taken)
