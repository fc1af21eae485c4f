"""Finds contents lists, which repeat the words of every question and answer none."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from chatweb.files.plain import TO_TOP
from chatweb.files.questions import is_question

from .outline import Block, Outline

_TITLE = re.compile(
    r"(tableof)?contents|toc|onthispage|inhalt(sverzeichnis)?|sommaire|tabledesmatières|[ií]nd[ie]ce"
    r"|contenido|sumário|sommario|inhoud(sopgave)?|innehåll\w*|indhold\w*|innhold\w*|sisällys\w*"
    r"|spistreści|obsah|cuprins|i?çindekiler|daftarisi|mụclục|содержание|оглавление|зміст"
    r"|περιεχόμενα|المحتويات|الفهرس|תוכןעניינים|वषयसच|目录|目錄|目次|목차|index"
)
_PAGE = re.compile(
    r"(?:(?P<leader>(?:[.·…_] ?){3}|…)[^\w$€£]{0,4}|[\s,])(?P<page>\d{1,4}|[ivx]{1,5})[ |]*$"
)
_LINK = re.compile(r"[-*+\d.)\s]{0,16}\[(?P<text>.{1,400})\]\((?P<page>[^\s#)]*)#[^)]*\)[\s*]*")
# The end of a price, a time or a range, which no page number has before it.
_VALUE = re.compile(r"(\d[,.:]|[$€£] ?|\d ?(-|\u2013|to) ?)\d+[ |]*$")
_SECTION = re.compile(r"\W*(\d+\.\d+|chapter \d)", re.IGNORECASE)
PAGE_HEADING = re.compile(r"Page (\d+)")
_PAGE_LINE = re.compile(r"(Page|Seite|Página) \d+ (of|von|de|sur) \d+")


class Entry(NamedTuple):
    line: int
    key: str
    # Whether its form alone marks it as an entry.
    points: bool
    page: int | None
    asks: bool


def lines_to_skip(text: Outline) -> set[int]:
    """A price list has dots and numbers too, so entries must name what comes later."""
    titled = {block.start: _key(block.title) for block in text.headings}
    keys = {n: _key(line) for n, line in enumerate(text.lines) if n not in text.code}
    last = {key: number for number, key in keys.items() if key}
    skipped = {n for n in keys if _PAGE_LINE.fullmatch(text.lines[n].strip())}
    skipped |= {n for n in keys if _leads_to_top(text.lines[n])}
    for run in _runs(text, keys, titled, last):
        first, end = run[0].line, run[-1].line + 1
        before = range(first - 1, max(first - 6, -1), -1)
        above = next((number for number in before if keys.get(number)), first)
        has_title = above < first and bool(_TITLE.fullmatch(keys[above]))
        numbers = [entry.page for entry in run if entry.page is not None]
        rising = len(numbers) > 1 and all(a <= b for a, b in pairwise(numbers))
        named = sum(last.get(entry.key, 0) >= end for entry in run) >= len(run) / 2
        pointing = sum(entry.points for entry in run) >= len(run) / 2
        linked = all(entry.points and entry.page is None for entry in run)
        asking = sum(entry.asks for entry in run) > 0.7 * len(run)
        # Dots and rising numbers fit a menu too, even one whose dishes are headings below.
        sectioned = sum(bool(_SECTION.match(text.lines[e.line])) for e in run) >= len(run) / 2
        some_named = any(last.get(entry.key, 0) >= end for entry in run)
        if has_title:
            paged = rising and (pointing or len(run) > 5)
            is_contents = named or (paged and (some_named or asking or sectioned))
        else:
            is_introduced = above < first and (
                text.lines[above].rstrip("* ").endswith(":") or text.lines[above].startswith("##")
            )
            is_here = all("](#" in text.lines[entry.line] for entry in run)
            is_contents = len(run) > 1 and (
                (linked and (asking or sectioned or (is_here and not is_introduced)))
                or (pointing and rising and (sectioned or (asking and some_named)))
                or (named and asking)
            )
        if is_contents:
            skipped.update(n for n in range(first, end) if n not in titled)
            if has_title:
                skipped.add(above)
    return skipped | set(_indexes(text, keys)) | set(_page_numbers(text))


def _leads_to_top(line: str) -> bool:
    link = _LINK.fullmatch(line)
    return bool(link and TO_TOP.fullmatch(link["text"]))


def _indexes(text: Outline, keys: dict[int, str]) -> Iterator[int]:
    """An index at the back is in the order of the alphabet, often with letters for headings."""
    headings = text.headings
    for at, block in enumerate(headings):
        if not (key := _key(block.title)).endswith("index"):
            continue
        later = (headings[n] for n in range(at + 1, len(headings)))
        end = next((other.start for other in later if len(other.title) > 1), len(text.lines))
        lines = [text.lines[n] for n in range(block.end, end) if len(keys.get(n, "")) > 1]
        mark = r"(\. ?\.|,) ?\d+$" if key == "index" else r"\. ?\. ?\d+$"
        if sum(bool(re.search(mark, line[-12:])) for line in lines) > 0.6 * max(len(lines), 3):
            yield from range(block.start, end)


def _page_numbers(text: Outline) -> Iterator[int]:
    """In a PDF that was stored page by page, each page may end in its number."""
    for above, below in pairwise([*text.headings, Block("", len(text.lines), 0)]):
        if page := PAGE_HEADING.fullmatch(above.title):
            filled = [n for n in range(above.end, below.start) if text.lines[n].strip()]
            if filled and re.fullmatch(rf"[ivx]+|{page[1]}", text.lines[filled[-1]].strip()):
                yield filled[-1]


def _runs(
    text: Outline, keys: dict[int, str], titled: dict[int, str], last: dict[str, int]
) -> Iterator[list[Entry]]:
    run: list[Entry] = []
    others = 0
    for number, key in keys.items():
        if not key:
            continue
        entry = None if number in titled else _entry(number, text.lines[number], key, last)
        if entry:
            run.append(entry)
            others = 0
            continue
        others += 1
        # A long entry takes several lines, but between bare questions stand their answers.
        wraps = run and run[-1].page is not None and others < 4 and len(text.lines[number]) < 320
        if run and (number in titled or not wraps):
            yield _trimmed(run)
            run = []
    if run:
        yield _trimmed(run)


def _trimmed(run: list[Entry]) -> list[Entry]:
    """Text after the list may end in a number by chance."""
    if sum(entry.points for entry in run) > len(run) / 2:
        while not run[-1].points and run[-1].line > run[-2].line + 2:
            run.pop()
    return run


def _entry(number: int, line: str, key: str, last: dict[str, int]) -> Entry | None:
    if link := _LINK.fullmatch(line):
        key = _key(link["text"])
        is_here = not link["page"] or last.get(key, 0) > number
        return Entry(number, key, True, None, False) if is_here else None
    if (page := _PAGE.search(line[-24:])) and not _VALUE.search(line[-24:]):
        words = line[: len(line) - len(page[0])].rstrip(" .·…_|\t")
        value = int(page["page"]) if page["page"].isdecimal() else 0
        return Entry(number, _key(words), bool(page["leader"]), value, is_question(words))
    # Words that come again with other numbers are a second list, of other prices or hours.
    if last[key] > number and not _VALUE.search(line[-24:]):
        return Entry(number, key, False, None, is_question(line))
    return None


def _key(text: str) -> str:
    return "".join(filter(str.isalpha, text[:500].lower()))
