"""Cuts Markdown into passages at its headings."""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

PASSAGE_CHARACTERS = 1600
WRAPPED_LENGTH = 60


class Section(NamedTuple):
    headings: tuple[str, ...]
    text: str


def split(markdown: str) -> Iterator[Section]:
    """A long section is cut between its blocks, and a long block between its lines."""
    from markdown_it import MarkdownIt  # only a process that indexes pays for the import

    lines = markdown.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    tokens = MarkdownIt().enable("table").disable("inline").parse("\n".join(lines))
    # Lines that go on in the next only because the author's editor wrapped them.
    wrapped = {
        number
        for token in tokens
        if token.type == "inline" and token.map
        for number in range(token.map[0], token.map[1] - 1)
        if len(lines[number]) >= WRAPPED_LENGTH and not lines[number].endswith(("  ", "\\"))
    }
    headings: dict[int, str] = {}
    blocks: list[str] = []
    for index, token in enumerate(tokens):
        if token.level or not token.map:
            continue
        if token.type == "heading_open":
            level = int(token.tag[1])
            if blocks or level <= max(headings, default=0):
                yield from _sections(headings, blocks)
            blocks = []
            headings = {depth: title for depth, title in headings.items() if depth < level}
            headings[level] = tokens[index + 1].content.replace("`", "").strip("*_ ")
        else:
            blocks.extend(_pieces(_unwrap(lines, range(*token.map), wrapped), token.type))
    yield from _sections(headings, blocks)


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
    """A heading with nothing under it is its own text, or its words could not be found."""
    titles = tuple(filter(None, headings.values()))
    for text in _pack(blocks or list(titles[-1:]), "\n\n"):
        yield Section(titles, text)


def _pieces(lines: list[str], kind: str) -> Iterator[str]:
    """Each piece of a table repeats its header, and each piece of code its fence."""
    head, foot = "", ""
    if kind == "table_open" and len(lines) > 2:
        head, lines = f"{lines[0]}\n{lines[1]}\n", lines[2:]
    elif kind == "fence" and len(lines) > 2 and lines[-1].strip()[:3] in ("```", "~~~"):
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
