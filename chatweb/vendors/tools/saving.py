"""Checks a gateway's tools as they are saved, and takes their secrets out."""

import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

import msgspec

from chatweb.vendors import loose, signing
from chatweb.vendors.loose import Json
from chatweb.vendors.settings import SettingsError, check_address

from .definitions import BUILT_IN, Addressed, Definition, Function, McpSource, PageFunction
from .headers import HIDDEN
from .settings import ToolSecrets

SOURCES = "protocolFunctionSources"
MOST = {Function.setting: 100, PageFunction.setting: 100, McpSource.setting: 10, SOURCES: 10}
KINDS: dict[str, type[Definition]] = {k.setting: k for k in (Function, McpSource, PageFunction)}
OVERLAP_SECONDS = 24 * 3600

Headers = dict[str, dict[str, str]]


def settle(values: Json, stored: Mapping[str, Any]) -> None:
    """Changes `values` into what may be stored. Both have their secrets. Raises SettingsError."""
    kept = msgspec.convert(stored.get("toolSecrets", {}), ToolSecrets)
    headers, problems = dict(kept.headers), {}
    for setting in MOST:
        if values.get(setting) != stored.get(setting):
            try:
                _settle_list(setting, values, stored, headers)
            except ValueError as error:
                problems[setting] = str(error)
    if problems:
        raise SettingsError(problems)
    if values.get("signingSecret") != stored.get("signingSecret"):
        kept = ToolSecrets()
    if values.get(Function.setting) or values.get(SOURCES):
        values.setdefault("signingSecret", signing.new_secret())
    values.pop("toolSecrets", None)
    if secrets := msgspec.to_builtins(msgspec.structs.replace(kept, headers=headers)):
        values["toolSecrets"] = secrets


def rotated(secrets: Mapping[str, Any]) -> Json:
    """With a new signing secret. The old one signs too for a day, so that no call is refused."""
    kept = msgspec.convert(secrets.get("toolSecrets", {}), ToolSecrets)
    kept = ToolSecrets(
        kept.headers, secrets.get("signingSecret", ""), time.time() + OVERLAP_SECONDS
    )
    new = {"signingSecret": signing.new_secret(), "toolSecrets": msgspec.to_builtins(kept)}
    return {**secrets, **new}


def _settle_list(setting: str, values: Json, stored: Mapping[str, Any], headers: Headers) -> None:
    items, kind = values.get(setting, []), KINDS.get(setting)
    if not isinstance(items, list):
        raise ValueError("Expected a list.")
    if len(items) > MOST[setting]:
        raise ValueError(f"There can be at most {MOST[setting]}.")
    if kind is None:
        for item in items:
            check_address(item if isinstance(item, str) else "")
        if len(set(items)) < len(items):
            raise ValueError("An address is listed twice.")
        return
    before = stored.get(setting)
    # An entry that was stored before there were checks does not stand in the way of others.
    unchecked = before if isinstance(before, list) else []
    for number, item in enumerate(items, 1):
        if item not in unchecked:
            _check(kind, item, number)
    _check_names(kind, values)
    if issubclass(kind, Addressed):
        sealed = {key: headers.pop(key) for key in list(headers) if key.startswith(f"{setting} ")}
        if items:
            values[setting] = _without_secrets(kind, items, kind.readable(before), sealed, headers)


def _check(kind: type[Definition], item: Any, number: int) -> None:
    try:
        tool = kind.read(item)
        if isinstance(tool, Function | PageFunction):
            _check_schema(tool.schema)
    except ValueError as error:
        named = loose.mapping(loose.mapping(item).get("function") or item)
        name = loose.text(named.get("name"))[:64]
        raise ValueError(f"{f'“{name}”' if name else f'Number {number}'}: {error}") from None


def _check_schema(schema: Json) -> None:
    from jsonschema import Draft202012Validator, SchemaError, validators  # takes megabytes

    known = isinstance(schema.get("$schema", ""), str)
    draft = validators.validator_for(schema if known else {}, default=Draft202012Validator)
    try:
        # Formats would hold patterns to Python's dialect, which is narrower than the one we run.
        draft.check_schema(schema, format_checker=None)
    except SchemaError as error:
        place = error.json_path.removeprefix("$.")
        raise ValueError(f"The schema is not valid at {place}: {error.message[:200]}.") from None
    except RecursionError:
        raise ValueError("The schema is nested too deeply.") from None


def _check_names(kind: type[Definition], values: Json) -> None:
    kinds = (kind,) if kind is McpSource else (Function, PageFunction)
    names = Counter(tool.name for k in kinds for tool in k.readable(values.get(k.setting)))
    for tool in kind.readable(values.get(kind.setting)):
        if names[tool.name] > 1:
            raise ValueError(f"The name “{tool.name}” is used twice in this gateway.")
        if tool.name in BUILT_IN and kind is not McpSource:
            raise ValueError(f"“{tool.name}” is the name of a built-in tool. Choose another.")


def _without_secrets(
    kind: type[Addressed], items: list[Json], before: list[Any], sealed: Headers, into: Headers
) -> list[Json]:
    tools, shown = [kind.read(item) for item in items], []
    names = {tool.name for tool in tools}
    for item, tool in zip(items, tools, strict=True):
        renamed = [old for old in before if old.name not in names and old.address == tool.address]
        same = [old for old in before if old.name == tool.name] or renamed
        old = same[0] if len(same) == 1 else None
        given = tool.headers if "headers" in item or old is None else old.headers
        known = sealed.get(old.key, {}) if old else {}
        # Otherwise whoever may edit a gateway could have its secrets sent to their own server.
        if old and old.address != tool.address and HIDDEN in given.values():
            raise ValueError(f"“{tool.name}”: The address has changed, so enter its headers again.")
        values = {name: known.get(name, v) if v == HIDDEN else v for name, v in given.items()}
        # Values that were lost with SECRET_KEY are entered again one tool at a time.
        lost = old.headers if old else {}
        if missing := [name for name, v in values.items() if v == HIDDEN and name not in lost]:
            raise ValueError(f"“{tool.name}”: Enter the value of the header {missing[0]}.")
        shown.append({name: value for name, value in item.items() if name != "headers"})
        if values:
            into[tool.key] = values
            shown[-1]["headers"] = dict.fromkeys(values, HIDDEN)
    return shown
