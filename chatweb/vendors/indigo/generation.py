"""One streamed text, which the vendor edits as it goes."""

from typing import Any

import regex

from chatweb.events.outputs import Rewrite
from chatweb.vendors.loose import Json, mappings, text, without_tags

_GRAPHEME = regex.compile(r"\X")
_MEANINGLESS = regex.compile(r"[\W_]+")


class Generation:
    def __init__(self) -> None:
        self._markdown = ""
        # The unsanitised HTML, in the units that the edits count. None once an edit made no sense.
        self._graphemes: list[str] | None = []

    def advance(self, data: Json) -> Rewrite:
        self._markdown += text(data.get("chunk"))
        edits = mappings(data.get("deltas"))
        # An empty list of edits is a step that changed nothing, unless there never were any.
        usable = isinstance(data.get("deltas"), list) and (edits or self._graphemes)
        if self._graphemes is not None:
            self._graphemes = apply_edits(self._graphemes, edits) if usable else None
        if self._graphemes is None:
            return Rewrite(self._markdown, "markdown", generated=True)
        return Rewrite("".join(self._graphemes), "html", generated=True)

    def reads_like(self, html: str) -> bool:
        """Whether `html` is this text again, tags, Markdown marks and spacing aside."""
        versions = self._markdown, without_tags("".join(self._graphemes or ()))
        return _gist(without_tags(html)) in filter(None, map(_gist, versions))


def apply_edits(before: list[str], edits: list[Json]) -> list[str] | None:
    """A Myers script over grapheme clusters, as Elixir counts. What it does not reach stays."""
    after: list[str] = []
    at = 0
    for edit in edits:
        command, value = edit.get("command"), edit.get("value")
        if command == "ins" and isinstance(value, str):
            after += graphemes(value)
            continue
        length = _length(value, before, at)
        if command not in ("mov", "del") or length is None:
            return None
        if command == "mov":
            after += before[at : at + length]
        at += length
    return after + before[at:]


def graphemes(value: str) -> list[str]:
    return _GRAPHEME.findall(value)


def _length(value: Any, before: list[str], at: int) -> int | None:
    """An edit gives a count, or the text itself."""
    if isinstance(value, str):
        units = graphemes(value)
        return len(units) if before[at : at + len(units)] == units else None
    return value if type(value) is int and 0 <= value <= len(before) - at else None


def _gist(value: str) -> str:
    return _MEANINGLESS.sub("", value)
