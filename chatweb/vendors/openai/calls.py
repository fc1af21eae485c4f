"""Puts together the calls in a streamed completion. Servers differ in how they cut them up."""

import secrets

import msgspec

from chatweb.events.rounds import Call, Round
from chatweb.vendors import loose
from chatweb.vendors.loose import Json
from chatweb.vendors.tools import arguments

# More than are ever made, so that the model can be told of the excess.
MAX_CALLS = 16
MAX_NAME_CHARACTERS = 200


class Calls:
    def __init__(self) -> None:
        self._calls: list[Call] = []
        self._by_index: dict[int | None, Call] = {}
        self._reasoning: dict[str, list[str]] = {}
        self._details: list[Json] = []
        self._extra: Json = {}

    def __bool__(self) -> bool:
        return bool(self._calls)

    def read(self, delta: Json) -> None:
        for name in ("reasoning_content", "reasoning"):
            if isinstance(thought := delta.get(name), str):
                self._reasoning.setdefault(name, []).append(thought)
        if details := delta.get("reasoning_details"):
            for detail in loose.mappings(details):
                self._add_detail(detail)
        if extra := delta.get("extra_content"):
            self._extra["extra_content"] = extra
        if fragments := delta.get("tool_calls"):
            for fragment in loose.mappings(fragments):
                self._add(fragment)

    def round(self, text: str, origin: str) -> Round:
        for call in self._calls:
            # Mistral takes only nine letters and digits.
            call.id = call.id or secrets.token_hex(5)[:9]
        extra: Json = {name: "".join(parts) for name, parts in self._reasoning.items()}
        extra |= {"reasoning_details": self._details} if self._details else {}
        return Round(self._calls, text, extra | self._extra, origin)

    def _add(self, fragment: Json) -> None:
        function = loose.mapping(fragment.get("function"))
        id, name = loose.text(fragment.get("id")), loose.text(function.get("name"))
        name, text = name[:MAX_NAME_CHARACTERS], _as_text(function.get("arguments"))
        index = None if fragment.get("index") is None else loose.count(fragment["index"])
        call = self._by_index.get(index)
        if id and call and call.id != id:
            call = next((other for other in self._calls if other.id == id), call)
        if call is None or _is_another(call, id, name, text):
            if not (id or name or text):
                return
            call = Call(id, name)
            if len(self._calls) == MAX_CALLS:
                self._by_index.pop(index, None)
                return
            self._calls.append(call)
        self._by_index[index] = self._by_index[None] = call
        call.id, call.name = call.id or id, call.name or name
        if extra := fragment.get("extra_content"):
            call.extra = {"extra_content": extra}
        # Some servers begin with an empty object, and some end by repeating the whole.
        if text and (call.arguments == "{}" or (text == call.arguments and _is_whole(text))):
            call.arguments = ""
        call.arguments = (call.arguments + text)[: arguments.MAX_CHARACTERS + 1]

    def _add_detail(self, detail: Json) -> None:
        """A text comes in pieces, with its signature last, and must go back as one."""
        last = self._details[-1] if self._details else {}
        same = all(last.get(key) == detail.get(key) for key in ("type", "index"))
        field = loose.text(detail.get("type")).removeprefix("reasoning.")
        if same and field in ("text", "summary") and not last.get("signature"):
            joined = loose.text(last.get(field)) + loose.text(detail.get(field))
            last |= {key: value for key, value in detail.items() if value} | {field: joined}
        else:
            self._details.append(detail)


def _is_another(call: Call, id: str, name: str, text: str) -> bool:
    """Whether a fragment begins a call, although its `index` does not say so."""
    if not (name and call.name):
        return False
    if name != call.name or (id and call.id and id != call.id):
        return True
    return bool(text) and call.arguments not in (text, "{}") and _is_whole(call.arguments)


def _is_whole(text: str) -> bool:
    try:
        return isinstance(msgspec.json.decode(text), dict)
    except (ValueError, RecursionError):
        return False


def _as_text(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return msgspec.json.encode(value).decode()
