"""Checks what a visitor has put into a form."""

import math
import re
import unicodedata
from collections.abc import Mapping
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from chatweb.events.blocks import Form, FormField

from . import markup
from .refusals import Refused

MAX_CHARACTERS = 1000
EXPECTED = {
    "text": f"at most {MAX_CHARACTERS} characters",
    "email": "an e-mail address",
    "phone": "a phone number",
    "number": "a number",
    "date": "a date such as 2027-05-31",
    "choice": "one of its options",
}


def check(form: Form, values: Mapping[str, str]) -> dict[str, Any]:
    """By name, without the empty ones. Raises Refused, which names the first field at fault."""
    answers = {}
    for field in form.fields:
        if value := markup.text(values.get(field.name, "")).strip():
            try:
                answers[field.name] = _read(field, value)
            except (ValueError, ValidationError):
                problem = f"“{field.label}” takes {EXPECTED[field.kind]}."
                raise Refused("bad_answer", problem, field=field.name) from None
        elif field.required:
            raise Refused("no_answer", f"“{field.label}” is required.", field=field.name)
    return answers


def labelled(form: Form, answers: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(f.label, str(answers[f.name])) for f in form.fields if f.name in answers]


def as_text(form: Form, answers: Mapping[str, Any]) -> str:
    return "\n".join(f"{label}: {value}" for label, value in labelled(form, answers)) or "\u2013"


def _read(field: FormField, value: str) -> Any:
    if len(value) > MAX_CHARACTERS:
        raise ValueError
    match field.kind:
        case "email":
            validate_email(value)
        case "phone":
            value = _with_plain_digits(value)
            if not (
                re.fullmatch(r"\+?[\d ()./-]+", value) and 5 <= sum(map(str.isdigit, value)) <= 15
            ):
                raise ValueError
        case "number":
            return _number(_with_plain_digits(value))
        case "date":
            return date.fromisoformat(_with_plain_digits(value)).isoformat()
        case "choice" if value not in map(str.strip, field.options):
            raise ValueError
    return value


def _number(value: str) -> float:
    # "1,500" means one thing in London and another in Berlin.
    if not re.fullmatch(r"[+-]?\d{1,15}(\.\d+|,(?!\d{3}$)\d+)?", value):
        raise ValueError
    number = float(value.replace(",", "."))
    return int(number) if number == math.floor(number) else number


def _with_plain_digits(value: str) -> str:
    """As other scripts write them, and without the marks of direction that come with a paste."""
    kept = (c for c in unicodedata.normalize("NFKC", value) if unicodedata.category(c) != "Cf")
    return "".join(str(unicodedata.decimal(c, c)) for c in kept)
