"""JSON Schema, for schemas and values that strangers wrote: offline, and with a time limit."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache
from typing import Any

import regex
from jsonschema import Draft202012Validator, ValidationError, validators
from referencing import Registry
from referencing.exceptions import Unresolvable

from chatweb.vendors.errors import ToolFailure
from chatweb.vendors.loose import Json

# Of processor time.
MAX_SECONDS = 0.25
MAX_PROBLEMS = 5
UNCHECKED = "The arguments could not be checked."

_Keyword = Callable[[Any, Any, Any, Json], Any]
_deadline: ContextVar[float] = ContextVar("deadline")


def check(arguments: Json, schema: Json) -> None:
    """Raises ToolFailure."""
    _deadline.set(time.thread_time() + MAX_SECONDS)
    try:
        draft = validators.validator_for(schema, default=Draft202012Validator)
        # With a registry of its own, it fetches nothing.
        validator = _bounded(draft)(_in_one_draft(schema), registry=Registry())
        errors = list(itertools.islice(validator.iter_errors(arguments), MAX_PROBLEMS))
    except TimeoutError:
        raise ToolFailure(UNCHECKED, "Checking against its schema took too long.") from None
    except Unresolvable:
        cause = "Its schema has a $ref to something that it does not hold. None is fetched."
        raise ToolFailure(UNCHECKED, cause) from None
    except Exception:  # A malformed schema can raise anything.
        raise ToolFailure(UNCHECKED, "Its schema is not a valid JSON Schema.") from None
    if errors:
        problems = "; ".join(f"{error.json_path[:100]}: {error.message[:300]}" for error in errors)
        raise ToolFailure(f"The arguments do not fit the schema. {problems}")


def _in_one_draft(schema: Any) -> Any:
    """At a `$schema`, the library would change to a validator without our limit."""
    if isinstance(schema, list):
        return [_in_one_draft(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    kept = (pair for pair in schema.items() if pair[0] != "$schema" or isinstance(pair[1], dict))
    return {name: _in_one_draft(value) for name, value in kept}


@cache
def _bounded(draft: Any) -> Any:
    additional = draft.VALIDATORS["additionalProperties"]

    def additional_properties(validator: Any, rule: Any, value: Any, schema: Json) -> Any:
        patterns = schema.get("patternProperties", ())
        names = value if isinstance(value, dict) else ()
        matched = {name: True for name in names if any(_matches(p, name) for p in patterns)}
        return additional(
            validator, rule, value, {"properties": matched | schema.get("properties", {})}
        )

    keywords = draft.VALIDATORS | {
        "pattern": _pattern,
        "patternProperties": _pattern_properties,
        "additionalProperties": additional_properties,
    }
    extend: Callable[..., Any] = validators.extend
    return extend(draft, {name: _timed(keyword) for name, keyword in keywords.items()})


def _timed(keyword: _Keyword) -> _Keyword:
    def timed(validator: Any, rule: Any, value: Any, schema: Json) -> Any:
        _time_left()
        return keyword(validator, rule, value, schema)

    return timed


def _time_left() -> float:
    if (left := _deadline.get() - time.thread_time()) <= 0:
        raise TimeoutError
    return left


def _matches(pattern: str, text: str) -> bool:
    """The library uses `re`, which cannot be stopped and holds up every thread."""
    return bool(regex.search(pattern, text, timeout=_time_left(), concurrent=True))


def _pattern(validator: Any, pattern: str, value: Any, schema: Json) -> Iterator[ValidationError]:
    if isinstance(value, str) and not _matches(pattern, value):
        yield ValidationError(f"does not match {pattern!r}")


def _pattern_properties(
    validator: Any, rules: Json, value: Any, schema: Json
) -> Iterator[ValidationError]:
    for name in value if isinstance(value, dict) else ():
        for pattern, rule in rules.items():
            if _matches(pattern, name):
                yield from validator.descend(value[name], rule, path=name)
