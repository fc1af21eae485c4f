"""Markdown as a flat list of its headings and other blocks."""

import re
from typing import NamedTuple

_NO_BREAK = re.compile(r"^(#{1,6}|[-*]|\d{1,4}[.)])\xa0")
CODE = ("fence", "code_block", "html_block")


class Block(NamedTuple):
    kind: str
    start: int
    end: int
    # Only of a heading.
    level: int = 0
    title: str = ""


class Outline(NamedTuple):
    lines: list[str]
    blocks: list[Block]
    # Lines whose paragraph goes on in the next line.
    continued: set[int]
    # Lines of code, also inside lists.
    code: set[int]

    @property
    def headings(self) -> list[Block]:
        return [block for block in self.blocks if block.level]


def outline(markdown: str) -> Outline:
    from markdown_it import MarkdownIt  # only a process that indexes pays for the import

    lines = markdown.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    # Pasted text may have a no-break space where Markdown needs a plain one.
    lines = [_NO_BREAK.sub(r"\1 ", line) for line in lines]
    tokens = MarkdownIt().enable("table").disable("inline").parse("\n".join(lines))
    found = Outline(lines, [], set(), set())
    for index, token in enumerate(tokens):
        if not token.map:
            continue
        start, end = token.map
        if token.type == "inline":
            found.continued.update(range(start, end - 1))
        elif token.type in CODE:
            found.code.update(range(start, end))
        if token.level:
            continue
        if token.type == "heading_open":
            title = tokens[index + 1].content
            found.blocks.append(Block(token.type, start, end, int(token.tag[1]), title))
        else:
            found.blocks.append(Block(token.type, start, end))
    return found


def heading(level: int, title: str) -> str:
    title = " ".join(title.split())
    # Markdown would drop a last "#" that stands alone.
    closing = " #" if title.endswith("#") and title.rstrip("#")[-1:] in ("", " ") else ""
    return f"{'#' * min(level, 6)} {title}{closing}".rstrip()
