"""From a PDF's pages to its Markdown."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from chatweb.files import plain, tables
from chatweb.files.questions import ANSWER_LABELS, is_question, label_of
from chatweb.files.types import too_long

from . import blocks, grids, lines, margins, pages
from .blocks import Block
from .columns import columns
from .hyphens import Joiner
from .lines import Row
from .pages import Page, Span

_CHAPTER = re.compile(r"\w+ (\d{1,2}|[A-Z])")


def markdown(data: bytes, max_characters: int) -> Iterator[str]:
    sheets = _sheets(data, max_characters)
    body_size = _body_size([span for _, rows in sheets for row in rows for span in row])
    margins.strip([(page.box, rows) for page, rows in sheets], body_size)
    found = _blocks(sheets)
    blocks.mark_headings(found, body_size, [[t for _, t in page.bookmarks] for page, _ in sheets])
    # Without headings, pages stand in for them, unless that would cut answers in two.
    by_page = not any(block.level for block in found) and sum(map(_asks, found)) < 2
    found = _rejoined(found, by_page)
    joiner = Joiner([text for block in found for line in block.lines for text in _texts(line)])
    on_page = {number: list(group) for number, group in groupby(found, lambda block: block.page)}
    for number, (page, _) in enumerate(sheets):
        text = _written(on_page.get(number, []), joiner)
        text = f"{text}\n\n{plain.escape(page.aside)}".strip()
        title = ", ".join(title for _, title in page.bookmarks) or f"Page {number + 1}"
        if text:
            yield f"## {title}\n\n{text}\n\n" if by_page else f"{text}\n\n"


def _sheets(data: bytes, max_characters: int) -> list[tuple[Page, list[Row]]]:
    sheets, size = [], 0
    for page in pages.read(data):
        # All pages are needed before the first is written, so the limit is held here too.
        size += len(page.aside) + sum(len(word.text) for word in page.words)
        if size > 1.5 * max_characters:
            raise too_long(max_characters)
        sheets.append((page, lines.rows(grids.with_ruled_tables(page))))
        page.words, page.rules = [], []
    return sheets


def _body_size(spans: list[Span]) -> float:
    sizes: defaultdict[float, float] = defaultdict(float)
    for span in spans:
        if not is_question(span.text):
            sizes[span.size] += len(span.text) / (10 if span.bold or span.mono else 1)
    return max(sizes, key=lambda size: sizes[size], default=12)


def _blocks(sheets: list[tuple[Page, list[Row]]]) -> list[Block]:
    placed = []
    for number, (page, rows) in enumerate(sheets):
        parts = columns(rows)
        width = 0.55 * (page.box.right - page.box.left) if len(parts) == 1 else 0
        placed += [(list(grids.with_aligned_tables(part)), number, width) for part in parts]
    spacing = blocks.leading([column for column, _, _ in placed])
    return [block for place in placed for block in blocks.blocks(*place, spacing)]


def _asks(block: Block) -> bool:
    label = label_of(block.text)
    return is_question(block.text) or bool(label and label.word in ANSWER_LABELS)


def _rejoined(found: list[Block], by_page: bool) -> list[Block]:
    """Mends paragraphs and tables that the end of a column or page has cut."""
    result: list[Block] = []
    for block in found:
        last, line = result[-1] if result else None, block.lines[0]
        if not last or (by_page and last.page != block.page and last.text[-1:] != "-"):
            result.append(block)
            continue
        above = last.lines[-1]
        turned = line.y < above.y
        if above.cells and line.cells and turned and len(above.cells[0]) == len(line.cells[0]):
            above.cells += line.cells[line.cells[0] == above.cells[0] :]
        elif last.level >= block.level > 0 and not turned and _CHAPTER.fullmatch(last.text):
            block.lines[:0] = last.lines  # "Chapter 2" above its title
            result[-1] = block
        elif (
            turned
            and last.level == block.level
            and not above.text.endswith((".", "!", "?", "。"))
            and blocks.goes_on(last, line)
        ):
            last.lines += block.lines
            last.full = block.full
        else:
            result.append(block)
    return result


def _texts(line: Span) -> list[str]:
    cells = [cell for row in line.cells or [[line.text]] for cell in row]
    return [text for cell in cells for text in cell.splitlines()]


def _literal(text: str) -> str:
    """A backtick that is printed is meant to be seen."""
    return plain.curl_quotes(text).replace("`", "\\`")


def _written(found: list[Block], joiner: Joiner) -> str:
    parts = []
    closed = False
    for block in found:
        text = plain.curl_quotes(joiner.join([line.text for line in block.lines]))
        if cells := block.lines[0].cells:
            rows = [[_literal(joiner.join(cell.splitlines())) for cell in row] for row in cells]
            text = "".join(tables.table(rows)).strip()
        elif block.level:
            text = f"{'#' * block.level} {text}"
        else:
            text = plain.escape(_literal(re.sub(r"^[•◦▪■●‣∙] ?", "- ", text)))
        stands_alone = bool(cells or block.level)
        parts += ["\n\n" if block.apart or stands_alone or closed else "\n", text]
        closed = stands_alone
    return "".join(parts)
