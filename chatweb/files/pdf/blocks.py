"""Gathers lines into paragraphs, and tells which of those are headings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from chatweb.files.questions import NUMBER, is_question, label_of

from .lines import BULLET, has_leader, runs_leftward
from .pages import Span

MAX_HEADING = 320
_ENDS = (".", "!", "?", ":", "。", "\uff1f", "\uff01")


@dataclass
class Block:
    """Lines that are apart only for lack of room."""

    lines: list[Span]
    page: int
    # Whether space above it starts a paragraph.
    apart: bool
    # Whether its last line is full, so that it may go on in the next column.
    full: bool = False
    level: int = 0

    @property
    def text(self) -> str:
        return " ".join(line.text for line in self.lines)


def leading(columns: list[list[Span]]) -> float:
    """The usual distance of lines in a paragraph, in letter heights."""
    steps = sorted(
        step
        for column in columns
        for above, line in pairwise(column)
        if above.size == line.size and 0.9 < (step := (line.y - above.y) / line.size) < 2.6
    )
    return steps[len(steps) // 4] if steps else 1.2


def blocks(column: list[Span], page: int, width: float, spacing: float) -> Iterator[Block]:
    """`width` is the least that the column is taken to have, since all its lines may be short."""
    left = min(line.left for line in column)
    edges = sorted(line.right for line in column)
    # A line or two may stick out into the margin.
    right = max(edges[-1 - len(edges) // 12], left + width)
    block: Block | None = None
    for line in column:
        above = block.lines[-1] if block else None
        apart = not above or line.y - above.y > (spacing + 0.25) * max(line.size, above.size)
        if block and above and not apart and _is_full(above, line, left, right):
            block.full = True
        if block and not apart and goes_on(block, line):
            block.lines.append(line)
        else:
            if block:
                yield block
            indents = above and above.text.endswith(_ENDS) and line.left > above.left + line.size
            block = Block([line], page, bool(apart or (indents and not line.mono)))
        block.full = line is column[-1] and right - line.right < 4 * line.size
    if block:
        yield block


def goes_on(block: Block, line: Span) -> bool:
    above = block.lines[-1]
    if above.cells or line.cells or abs(above.size - line.size) > 0.08 * line.size:
        return False
    if re.search(r"\w[-\xad]$", above.text[-2:]) and line.text[0].islower():
        return True
    ended = above.text.endswith(_ENDS) or is_question(above.text)
    if BULLET.fullmatch(line.text.split()[0]) or has_leader(above.text):
        return False
    if (label := label_of(line.text)) and (label.has_colon or ended):
        return False
    if NUMBER.match(line.text) and (ended or NUMBER.match(block.lines[0].text)):
        return False
    if above.bold != line.bold and (ended or not line.text[0].islower()):
        return False
    if above.bold and line.bold and not ended and len(block.lines) < 3 and line.text[0].islower():
        return True
    asks = is_question(above.text) and len(block.lines) < 3 and not line.bold
    return block.full and not asks and not (above.mono and line.mono)


def _is_full(line: Span, following: Span, left: float, right: float) -> bool:
    if following.cells:
        return False
    word = following.text.split()[0]
    letters = 1 if word[0] > "\u2e80" else len(word)
    needed = (following.right - following.left) * (letters + 1) / len(following.text)
    room = line.left - left if runs_leftward(line.text) else right - line.right
    return room < 1.3 * needed + line.size


def mark_headings(found: list[Block], body_size: float, bookmarks: list[list[str]]) -> None:
    """Larger type ranks higher. Bold text, and text that a bookmark names, rank last."""
    marked = [{_key(title) for title in titles} for titles in bookmarks]
    all_bold = all(line.bold for block in found for line in block.lines if not line.cells)
    ranks: list[tuple[Block, float]] = []
    for at, block in enumerate(found):
        first, text = block.lines[0], block.text
        if not any(map(str.isalpha, text)) or len(text) > MAX_HEADING:
            continue
        label = label_of(text)
        if has_leader(text) or (label and not is_question(text) and label.has_colon):
            continue
        near = found[max(at - 2, 0) : at + 3]
        if text[-1].isdigit() and any(has_leader(b.text) for b in near if b.page == block.page):
            continue  # a chapter in a contents list
        is_sentence = text.endswith((".", ",", ":", "。", "!")) and not NUMBER.match(text)
        is_large = first.size > (1.4 if is_sentence else 1.12) * body_size
        is_bold = (
            not all_bold
            and all(line.bold for line in block.lines)
            and first.size > 0.95 * body_size
            and at + 1 < len(found)
            and not BULLET.match(text)
            and (is_question(text) or (block.apart and not is_sentence and len(text) < 120))
        )
        if is_large or is_bold or (block.apart and _key(text) in marked[block.page]):
            # In one type, a question ranks below its topic, unless numbers say otherwise.
            is_lower = is_question(text) and not re.match(r"\d+\.\d", text)
            ranks.append((block, round(first.size) - is_lower / 2))
    order = sorted({rank for _, rank in ranks}, reverse=True)
    # Markdown has six levels, and a cover may use up several sizes.
    for block, rank in ranks:
        block.level = max(order.index(rank) + 1 - max(len(order) - 6, 0), 1)


def _key(title: str) -> str:
    return "".join(filter(str.isalpha, title.lower()))
