"""Joins words into spans, and spans into rows."""

import re
from dataclasses import replace

from chatweb.files import plain

from .pages import Span, is_raised

Row = list[Span]

BULLET = re.compile(r"[•◦▪■●‣·∙*\u2013-]")
_MARKER = re.compile(rf"{BULLET.pattern}|\d{{1,3}}[.)]|[^\W\d]{{1,2}}\d*[:.)\uff1a]|\d+(\.\d+)+\.")
_SECTION = re.compile(r"[\dA-Z]\d?(\.\d+)*")
_LEADER = re.compile(r"(?:[.·…] ?){4}\W{0,4}\w{1,4}$")
_RIGHT_TO_LEFT = re.compile("[\u0590-\u06ff]")
# In letter heights: no space between words is as wide.
GAP = 1.0


def rows(words: list[Span]) -> list[Row]:
    """From the top down. A row's spans are apart by more than a space, and from left to right."""
    grouped: list[Row] = []
    for span in sorted(_spans(words), key=lambda span: span.y):
        above = grouped[-1][0] if grouped else None
        if above and not (span.cells or above.cells) and _level(span, above):
            grouped[-1].append(span)
        else:
            grouped.append([span])
    found = [_spans(sorted(row, key=lambda span: span.left), in_row=True) for row in grouped]
    # Dots that lead to a number make one line, not the cells of a table.
    return [[joined(row)] if _is_entry(row) else row for row in found]


def joined(row: Row) -> Span:
    main = max(row, key=lambda span: len(span.text))
    texts = [span.text for span in row]
    return replace(
        main,
        text=" ".join(reversed(texts) if runs_leftward(main.text) else texts),
        left=row[0].left,
        right=row[-1].right,
        bold=all(span.bold for span in row),
        mono=all(span.mono for span in row),
    )


def has_leader(text: str) -> bool:
    return bool(_LEADER.search(text[-20:]))


def runs_leftward(text: str) -> bool:
    return 2 * len(_RIGHT_TO_LEFT.findall(text)) > sum(map(str.isalpha, text))


def _is_entry(row: Row) -> bool:
    text = " ".join(span.text for span in row)
    return has_leader(text) and len(re.findall(r"\. ?\. \d", text)) < 2


def _level(one: Span, other: Span) -> bool:
    return abs(one.y - other.y) < 0.5 * max(one.size, other.size)


def _spans(words: list[Span], in_row: bool = False) -> list[Span]:
    spans: list[Span] = []
    for word in words:
        last = spans[-1] if spans else None
        if last and not (last.cells or word.cells) and _follows(last, word, in_row):
            _extend(last, word)
        else:
            spans.append(replace(word))
    return spans


def _follows(last: Span, word: Span, in_row: bool) -> bool:
    gap = max(word.left - last.right, last.left - word.right) / max(last.size, word.size)
    if gap < GAP:
        return _level(last, word) or is_raised(word, last)
    # A bullet or a heading's number is set off by a tab.
    is_number = last.bold and word.bold and gap < 2 and _SECTION.fullmatch(last.text)
    is_marker = is_number or (_MARKER.fullmatch(last.text) and any(map(str.isalpha, word.text)))
    return in_row and gap < 3.5 and bool(is_marker)


def _extend(span: Span, word: Span) -> None:
    touches = abs(word.left - span.right) < 0.08 * word.size
    if is_raised(word, span):
        span.text += plain.raised(span.text, word.text) if touches else f" {word.text}"
    elif is_raised(span, word):
        span.text = f"{plain.raised('', span.text)} {word.text}"
        span.y, span.size, span.bold = word.y, word.size, word.bold
    else:
        if len(span.text) < len(word.text):
            span.y, span.size = word.y, word.size
        # Code in a heading is seldom bold, nor is a list's number.
        if _MARKER.fullmatch(span.text) and not span.bold:
            span.bold = word.bold
        elif not word.mono and any(map(str.isalnum, word.text)):
            span.bold &= word.bold
        span.mono &= word.mono
        # PDFium may hand over the words of a line in either order.
        comes_first = (
            word.left >= span.right - 1 and runs_leftward(span.text) and runs_leftward(word.text)
        ) or (word.right <= span.left + 1 and not runs_leftward(span.text + word.text))
        if comes_first:
            span.text = f"{word.text} {span.text}"
        else:
            span.text += word.text if touches else f" {word.text}"
    span.left, span.right = min(span.left, word.left), max(span.right, word.right)
