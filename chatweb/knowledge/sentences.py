"""Cuts a passage into the parts that a question is compared with, and that can be quoted."""

import itertools
import re

# A line's end, or a sentence's. After a number or an initial, a full stop ends nothing.
_END = re.compile(
    r"\n\s*|(?<=[。\uff01\uff1f])|(?<=[!?؟।])\s+|(?<=[^\s.][^\s.][^\s\d.]\.)\s+|(?<=\d{3}\.)\s+"
)
_FENCE = re.compile(r"^ *(```|~~~).*?^ *\1 *$", re.MULTILINE | re.DOTALL)
_LINK_TARGET = re.compile(r"\]\([^\s)]*\)")
_MARKS = re.compile(r"^\s*(?:[-*+>]|\d+[.)])\s+|[*`\[\]]|-{3,}")
MOST = 12
MIN_LETTERS = 6

Span = tuple[int, int]


def spans(text: str) -> list[Span]:
    """At most MOST, which cover all of the text."""
    code = [match.span() for match in _FENCE.finditer(text)]
    cuts = [0]
    for match in _END.finditer(text):
        at, part = match.end(), text[cuts[-1] : match.end()]
        in_code = any(start < at <= end for start, end in code)
        if not in_code and sum(map(str.isalpha, part)) >= MIN_LETTERS and text[at:].strip():
            cuts.append(at)
    cuts.append(len(text))
    while len(cuts) > MOST + 1:
        del cuts[min(range(1, len(cuts) - 1), key=lambda n: cuts[n + 1] - cuts[n - 1])]
    return list(itertools.pairwise(cuts))


def sentences(text: str) -> list[str]:
    """Without Markdown's marks and the addresses of links."""
    parts = (_MARKS.sub("", _LINK_TARGET.sub("]", text[start:end])) for start, end in spans(text))
    return [" ".join(part.split()) for part in parts]
