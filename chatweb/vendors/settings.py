"""How an adapter declares its settings. The admin form, API checks and docs follow from that."""

import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import msgspec
from msgspec import inspect
from yarl import URL

__all__ = [
    "Kind",
    "Setting",
    "Settings",
    "SettingsError",
    "Timeout",
    "clean",
    "describe",
    "endpoint",
    "setting",
]

# An "address" is where the secrets go; a "url" gets none. A "free" value is checked by its
# reader, and an "api" one is not in the gateway's form. Nor is a "sealed" one, a secret that does
# not go to the address. An "internal" one is sealed too, and only chatweb sets it.
Kind = Literal[
    "line",
    "text",
    "address",
    "url",
    "secret",
    "collection",
    "free",
    "api",
    "unused",
    "sealed",
    "internal",
]


class Settings(msgspec.Struct, rename="camel", kw_only=True, frozen=True):
    """Subclass this, with each field `Annotated` by `setting(...)`."""


def setting(
    label: str,
    description: str,
    kind: Kind = "line",
    *,
    advanced: bool = False,
    check: Callable[[Any], object] | None = None,
    choices: Mapping[str, str] | None = None,
    **bounds: Any,
) -> msgspec.Meta:
    """`check` raises ValueError for a bad value; `bounds` are those of `msgspec.Meta`.

    `choices` are values with their labels, which the admin offers. Others can still be stored.
    """
    extra = {"kind": kind, "advanced": advanced, "check": check, "choices": choices}
    return msgspec.Meta(title=label, description=description, extra=extra, **bounds)


Timeout = Annotated[
    float,
    setting(
        "Time-out",
        "Seconds to wait for a reply to begin, and for each further part of it.",
        advanced=True,
        gt=0,
        le=900,
    ),
]


class SettingsError(ValueError):
    def __init__(self, problems: dict[str, str]) -> None:
        super().__init__(" ".join(f"{name}: {problem}" for name, problem in problems.items()))
        self.problems = problems


@dataclass(frozen=True)
class Setting:
    name: str
    label: str
    description: str
    kind: Kind
    advanced: bool
    required: bool
    default: Any
    annotation: Any
    shape: inspect.Type
    check: Callable[[Any], object] | None
    choices: Mapping[str, str] | None

    def clean(self, value: Any) -> Any:
        try:
            value = msgspec.convert(value, self.annotation)
        except msgspec.ValidationError as error:
            raise ValueError(f"{str(error).replace('`', '')}.") from None
        if b"\\u0000" in msgspec.json.encode(value):
            raise ValueError("Null characters are not allowed.")
        if self.kind in ("address", "url"):
            check_address(value)
        if self.kind == "secret" and not re.fullmatch(r"[!-~]{1,4096}", value):
            raise ValueError("A key has no spaces, line breaks or accented letters. Copy it again.")
        if self.check:
            self.check(value)
        return value


def describe(settings: type[Settings]) -> tuple[Setting, ...]:
    described = []
    for field in msgspec.structs.fields(settings):
        base, meta = get_args(field.type)[0], get_args(field.type)[-1]
        shape = inspect.type_info(base)
        if isinstance(shape, inspect.UnionType):
            shape = shape.types[0]
        described.append(
            Setting(
                name=field.encode_name,
                label=meta.title,
                description=meta.description,
                required=field.required,
                default=None if field.default is msgspec.NODEFAULT else field.default,
                annotation=field.type,
                shape=shape.type if isinstance(shape, inspect.Metadata) else shape,
                **meta.extra,
            )
        )
    return tuple(described)


def clean(settings: type[Settings], values: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values, by their API names. Null, empty and unknown ones are left out."""
    cleaned, problems = {}, {}
    for item in describe(settings):
        value = values.get(item.name)
        if isinstance(value, str) and item.kind != "text":
            value = value.strip()
        if isinstance(item.shape, inspect.VarTupleType) and value and isinstance(value, str):
            value = [values[item.name]]
        if value is None or value in ("", [], ()):
            if item.required:
                problems[item.name] = "This field is required."
            continue
        try:
            cleaned[item.name] = msgspec.to_builtins(item.clean(value))
        except ValueError as error:
            problems[item.name] = str(error)
    if problems:
        raise SettingsError(problems)
    return cleaned


@functools.lru_cache(256)
def endpoint(base_address: str, route: str) -> str:
    """`route` under an address that was pasted with or without a slash or the route's start."""
    url = URL(base_address)
    base, parts = url.raw_path.rstrip("/").split("/"), route.strip("/").split("/")
    shared = max(n for n in range(len(parts) + 1) if n == 0 or base[-n:] == parts[:n])
    path = "/".join(base + parts[shared:])
    return str(url.with_path(path, encoded=True, keep_query=True))


def check_address(value: str) -> None:
    if value == "@integrated":
        raise ValueError("chatweb hosts no models. Give the address of a model server.")
    try:
        url = URL(value)
        valid = url.scheme in ("http", "https") and url.host and not re.search(r"\s", value)
    except ValueError:
        valid = False
    if not valid:
        raise ValueError("Enter a full address that starts with https:// or http://.")
    if url.user or url.password:
        raise ValueError("Leave the user name and password out of the address.")
