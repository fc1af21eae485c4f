"""The JSON Schema of a tool's arguments, from each way of writing them."""

from typing import Any

import msgspec

from chatweb.vendors import loose
from chatweb.vendors.loose import Json

QUERY: Json = {"type": "object", "properties": {"query": {"type": "string"}}, "required": ["query"]}
MAX_DEPTH = 64
_SIMPLE_TYPES = ("string", "number", "integer", "boolean")
_ONLY_IN_SCHEMAS = {"$schema", "$ref", "$defs", "allOf", "anyOf", "oneOf"}


def of_schema(value: Any) -> Json:
    """Raises ValueError. Some model servers insist on `type` and `properties`."""
    if value is not None and not isinstance(value, dict):
        raise ValueError("The arguments must be described by a JSON Schema, which is an object.")
    _check_depth(value)
    schema = {"type": "object", "properties": {}} | (value or {})
    if schema["type"] != "object":
        raise ValueError('The schema of the arguments must have "type": "object".')
    return schema


def of_content_format(value: Any) -> Json:
    """Also takes Open Indexer's older shape, a map of names to hints."""
    if not isinstance(value, dict) or _is_schema(value):
        return of_schema(value)
    _check_depth(value)
    return of_schema({"properties": {name: _of_hint(hint) for name, hint in value.items()}})


def _check_depth(value: Any) -> None:
    """Whatever reads a schema does so by recursion."""
    level = [value]
    for _ in range(MAX_DEPTH):
        nested = (
            v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)
        )
        if not (level := [item for items in nested for item in items]):
            return
    raise ValueError(f"The schema is nested too deeply. The limit is {MAX_DEPTH} levels.")


def _is_schema(value: Json) -> bool:
    return (
        value.get("type") == "object"
        or (value.get("type") == "array" and "items" in value)
        or isinstance(value.get("properties"), dict)
        or not _ONLY_IN_SCHEMAS.isdisjoint(value)
    )


def _of_hint(hint: Any) -> Json:
    if isinstance(hint, dict):
        return hint if "type" in hint else of_content_format(hint)
    if isinstance(hint, list):
        return {"type": "array", "items": _of_hint(hint[0] if hint else "string")}
    if hint in _SIMPLE_TYPES:
        return {"type": hint}
    words = loose.text(hint) or msgspec.json.encode(hint).decode()
    kind = {bool: "boolean", int: "number", float: "number"}.get(type(hint), "string")
    return {"type": kind, "description": words}
