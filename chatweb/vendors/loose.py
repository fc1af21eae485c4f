"""Reads vendors' JSON without trusting its shape: a value of the wrong type counts as absent."""

import html
import json
import math
import re
from typing import Any

import msgspec
import nh3

from .errors import VendorError

__all__ = [
    "Json",
    "count",
    "excerpt",
    "mapping",
    "mappings",
    "number",
    "parse",
    "text",
    "without_tags",
]

Json = dict[str, Any]

# Marks where a block begins or ends. It breaks a line only where that would otherwise run on.
_EDGE = "\x1e"
_RUNNING_ON = re.compile(rf"(?<=[^\n{_EDGE}]){_EDGE}+(?=[^\n{_EDGE}])")
_BLOCK_EDGE = re.compile(r"(?i)</?(?:blockquote|caption|d[dlt]|div|h[1-6r]|li|[ou]l|p|pre|table)\b")
_BETWEEN_CELLS = re.compile(r"(?i)</t[dh]>(?=\s*<t[dh]\b)")


def parse(data: bytes | str) -> Any:
    try:
        try:
            return msgspec.json.decode(data)
        except (msgspec.DecodeError, UnicodeError):
            # A byte-order mark, NaN or half a surrogate pair need not cost the whole reply.
            source = data.decode("utf-8-sig", "replace") if isinstance(data, bytes) else data
            value = json.loads(source, parse_constant=lambda _: None)
            repaired = json.dumps(value, ensure_ascii=False).encode("utf-16", "surrogatepass")
            return json.loads(repaired.decode("utf-16", "replace"))
    except (ValueError, RecursionError):
        # An error page is worth quoting; broken JSON holds chat text.
        said = "" if (start := excerpt(data)).startswith(("{", "[")) else f": {start}"
        raise VendorError("bad_reply", f"The reply is not valid JSON{said}") from None


def excerpt(data: bytes | str) -> str:
    """The start of something unexpected, on one line, for the owner."""
    start = data[:1000]
    words = (start.decode(errors="replace") if isinstance(start, bytes) else start).split()
    return " ".join(words) or "(empty)"


def mapping(value: Any) -> Json:
    return value if isinstance(value, dict) else {}


def mappings(value: Any) -> list[Json]:
    """The objects in a list; a lone object counts as a list of one."""
    values = value if isinstance(value, list) else [value]
    return [item for item in values if isinstance(item, dict)]


def text(value: Any) -> str:
    """A string as it is, and a number, such as an id, as its digits."""
    if isinstance(value, str):
        return value
    return str(value) if type(value) in (int, float) else ""


def number(value: Any) -> float | None:
    try:
        parsed = float(text(value))
    except ValueError:
        return None
    return parsed if math.isfinite(parsed) else None


def count(value: Any) -> int:
    return int(min(max(number(value) or 0, 0), 2**31 - 1))


def without_tags(value: Any) -> str:
    """The words of some HTML, for a place that shows plain text."""
    lines = re.sub(r"(?i)<br ?/?>|</(?:p|div|li|h\d|tr)>", "\n", text(value))
    lines = _BLOCK_EDGE.sub(rf"{_EDGE}\g<0>", _BETWEEN_CELLS.sub(r" | \g<0>", lines))
    words = html.unescape(nh3.clean(lines, tags=set()))
    return _RUNNING_ON.sub("\n", words).replace(_EDGE, "").strip()
