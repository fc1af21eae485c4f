"""Reads a form's definition, from an owner or a bot."""

from typing import Any

import msgspec

from .blocks import Form

__all__ = ["read_form"]

MAX_OPTION_CHARACTERS = 200


def read_form(value: Any) -> Form:
    """From `{title?, fields: [{name, label, kind?, required?, options?}]}`. Raises ValueError."""
    try:
        read = msgspec.convert(msgspec.to_builtins(value), Form)
    except msgspec.ValidationError as error:
        raise ValueError(f"{str(error).replace('`', '')}.") from None
    if b"\\u0000" in msgspec.json.encode(read):
        raise ValueError("Null characters are not allowed.")
    names = [field.name for field in read.fields]
    for field in read.fields:
        if names.count(field.name) > 1:
            raise ValueError(f"Two fields are named {field.name}.")
        if (field.kind == "choice") != bool(field.options):
            raise ValueError(f"A choice, and only a choice, has options; see {field.name}.")
        if not all(0 < len(option.strip()) <= MAX_OPTION_CHARACTERS for option in field.options):
            raise ValueError(f"An option of {field.name} is empty or too long.")
    return Form(read.fields, read.title)
