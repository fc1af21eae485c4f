"""Cuts Markdown into passages at its headings, and at each question of an FAQ."""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from chatweb.files.questions import is_question

from . import contents, pairs
from .outline import Block, Outline, heading, outline

PASSAGE_CHARACTERS = 1600
WRAPPED_LENGTH = 60
# These are repeated in each passage below them. What is longer counts as text.
MAX_HEADING_CHARACTERS = 1000
MAX_HEADER_CHARACTERS = 4 * PASSAGE_CHARACTERS


class Section(NamedTuple):
    headings: tuple[str, ...]
    text: str


def split(markdown: str) -> Iterator[Section]:
    """A long section is cut between its blocks, and a long block between its lines."""
    text = pairs.with_headings(_without_contents(markdown))
    # Lines that go on in the next only because the author's editor wrapped them.
    wrapped = {
        number
        for number in text.continued
        if len(line := text.lines[number]) >= WRAPPED_LENGTH and not line.endswith(("  ", "\\"))
    }
    titles = iter(pairs.titles(text.headings))
    headings: dict[int, str] = {}
    blocks: list[str] = []
    written = ""
    for block in text.blocks:
        if block.level:
            if blocks or block.level <= max(headings, default=0):
                yield from _sections(headings, blocks)
            blocks, written = [], block.title
            headings = {depth: title for depth, title in headings.items() if depth < block.level}
            headings[block.level] = title = next(titles)
            if len(title) > MAX_HEADING_CHARACTERS:
                headings[block.level] = f"{title[:100]}…"
                blocks.extend(_pieces([title], block.kind))
        elif block.kind != "hr" and not _is_comment(text, block):
            lines = _unwrap(text.lines, range(block.start, block.end), wrapped)
            if not blocks:
                lines = pairs.without_answer_label("\n".join(lines), written).split("\n")
            blocks.extend(filter(None, _pieces(lines, block.kind)))
    yield from _sections(headings, blocks)


def _is_comment(text: Outline, block: Block) -> bool:
    if block.kind != "html_block":
        return False
    source = "\n".join(text.lines[block.start : block.end]).strip()
    return source.startswith("<!--") and source.find("-->") == len(source) - 3


def _without_contents(markdown: str) -> Outline:
    text = outline(markdown)
    if not (skipped := contents.lines_to_skip(text)):
        return text
    # An empty heading in place of "Contents" still ends the section before it.
    ends = {block.start: heading(block.level, "") for block in text.headings}
    lines = (ends.get(n, "") if n in skipped else line for n, line in enumerate(text.lines))
    return outline("\n".join(lines))


def _unwrap(lines: list[str], numbers: range, wrapped: set[int]) -> list[str]:
    """In a chat bubble every line break shows."""
    joined: list[list[str]] = []
    for number in numbers:
        if number - 1 in wrapped:
            joined[-1].append(lines[number].lstrip(" \t>"))
        else:
            joined.append([lines[number]])
    return [" ".join(parts) for parts in joined]


def _sections(headings: dict[int, str], blocks: list[str]) -> Iterator[Section]:
    """A heading with nothing under it is its own text, so as to be found. A question is not."""
    titles = tuple(filter(None, headings.values()))
    last = headings[max(headings)] if headings else ""
    own = [] if not last or is_question(last) or contents.PAGE_HEADING.fullmatch(last) else [last]
    for text in _pack(blocks or own, "\n\n"):
        yield Section(titles, text)


def _pieces(lines: list[str], kind: str) -> Iterator[str]:
    """Each piece of a table repeats its header, and each piece of code its fence."""
    head, foot = "", ""
    if len(lines) <= 2 or len(lines[0]) > MAX_HEADER_CHARACTERS:
        kind = ""
    if kind == "table_open" and len(lines[1]) <= MAX_HEADER_CHARACTERS:
        head, lines = f"{lines[0]}\n{lines[1]}\n", lines[2:]
    elif kind == "fence" and lines[-1].strip()[:3] in ("```", "~~~"):
        head, foot, lines = f"{lines[0]}\n", f"\n{lines[-1]}", lines[1:-1]
    short_lines = [
        part
        for line in lines
        for part in (
            [line] if len(line) <= PASSAGE_CHARACTERS else textwrap.wrap(line, PASSAGE_CHARACTERS)
        )
    ]
    for piece in _pack(short_lines, "\n"):
        yield head + piece.rstrip() + foot


def _pack(parts: list[str], separator: str) -> Iterator[str]:
    packed: list[str] = []
    size = 0
    for part in parts:
        if packed and size + len(part) > PASSAGE_CHARACTERS:
            yield separator.join(packed)
            packed, size = [], 0
        packed.append(part)
        size += len(part) + len(separator)
    if packed:
        yield separator.join(packed)
