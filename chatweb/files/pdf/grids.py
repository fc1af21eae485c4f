"""Finds tables, by their ruled lines or by how their cells line up. A cell's lines end in \\n."""

from bisect import bisect
from collections.abc import Iterable, Iterator
from itertools import pairwise

from . import lines
from .lines import Row
from .pages import Box, Page, Span

# In points: lines this close are one.
NEAR = 3


def with_ruled_tables(page: Page) -> list[Span]:
    """The page's words, with one span in place of those of each table."""
    words = page.words
    height = page.box.bottom - page.box.top
    boxes = [b for b in page.rules if b.bottom - b.top < height / 2 or b.right - b.left < NEAR]
    level = [box for box in boxes if box.right - box.left > 2 * NEAR]
    for walls in _touching([box for box in boxes if box.bottom - box.top > 2 * NEAR]):
        top, bottom = min(wall.top for wall in walls), max(wall.bottom for wall in walls)
        floors = [box for box in level if top - NEAR < box.bottom and box.top < bottom + NEAR]
        # A table may be open at its sides.
        ends = [min(b.left for b in floors + walls), max(b.right for b in floors + walls)]
        xs = _distinct([*ends, *(x for wall in walls for x in (wall.left, wall.right))])
        edges = (y for box in floors for y in (box.top, box.bottom) if top < y < bottom)
        ys = _distinct([top, bottom, *edges])
        if len(xs) < 3 or len(ys) < 3:
            continue
        inside: dict[tuple[int, int], list[Span]] = {}
        outside = []
        standing: dict[int, list[float]] = {}
        for word in words:
            x, y = (word.left + word.right) / 2, word.y - word.size / 3
            if word.cells or not (xs[0] < x < xs[-1] and top < y < bottom):
                outside.append(word)
                continue
            # A merged cell lacks some of the walls.
            if (row := bisect(ys, y)) not in standing:
                here = [wall for wall in walls if wall.top < y < wall.bottom]
                standing[row] = [side for wall in here for side in (wall.left, wall.right)]
            wall = max((side for side in standing[row] if side < x), default=xs[0])
            inside.setdefault((row, bisect(xs, wall)), []).append(word)
        down, across = (sorted({place[axis] for place in inside}) for axis in (0, 1))
        if len(down) > 1 and len(across) > 1 and len(down) * len(across) < 4 * len(inside):
            cells = [[_text(inside.get((y, x), [])) for x in across] for y in down]
            words = [*outside, Span("", xs[0], xs[-1], top + NEAR, NEAR, cells=cells)]
    return words


def with_aligned_tables(rows: list[Row]) -> Iterator[Span]:
    """A span for each line, and one for each table that has no ruled lines."""
    at = 0
    while at < len(rows):
        end = at + 1
        if len(rows[at]) > 1 and not all(span.mono for span in rows[at]):
            columns = _merged([(span.left, span.right) for span in rows[at]])
            while end < len(rows) and (wider := _with_row(columns, rows[end - 1], rows[end])):
                is_prose = len(rows[end]) == 1 and not _wraps(rows[end - 1], rows[end], wider)
                if is_prose and (len(rows[end - 1]) == 1 or len(rows[end][0].text) > 40):
                    break
                columns, end = wider, end + 1
            while len(rows[end - 1]) == 1 and not _wraps(rows[end - 2], rows[end - 1], columns):
                end -= 1
        several = [len(row) > 1 for row in rows[at:end]]
        if sum(several) > 1 and (
            len(columns) > 2 or any(map(all, pairwise(several))) or _hangs(rows[at:end])
        ):
            yield _table(rows[at:end], columns)
        else:
            end = at + 1
            yield lines.joined(rows[at])
        at = end


def _with_row(
    columns: list[tuple[float, float]], above: Row, row: Row
) -> list[tuple[float, float]] | None:
    if row[0].cells or row[0].y - above[0].y > 3.2 * row[0].size:
        return None
    for span in row:
        if sum(span.left < right and left < span.right for left, right in columns) > 1:
            return None
    wider = _merged([*columns, *((span.left, span.right) for span in row)])
    return wider if len(wider) >= max(len(columns), len(row)) else None


def _wraps(above: Row, row: Row, columns: list[tuple[float, float]]) -> bool:
    """Whether the row only goes on with cells of the one above."""
    close = row[0].y - above[0].y < 1.45 * row[0].size
    in_words = all(span.text[0].isalpha() for span in row)
    return (
        close
        and in_words
        and (row[0].left > columns[0][1] or row[0].text[0].islower())
        and (len(row) < len(columns))
    )


def _hangs(rows: list[Row]) -> bool:
    """Whether the lone spans are all in the last column, as its wrapped lines are."""
    return all(row[0].left > rows[0][0].right for row in rows if len(row) == 1)


def _table(rows: list[Row], columns: list[tuple[float, float]]) -> Span:
    # A header need not be aligned like its cells, nor overlap them.
    for at in reversed(range(1, len(columns))):
        left, right = (
            {n for n, row in enumerate(rows) for span in row if low <= span.left <= high}
            for low, high in columns[at - 1 : at + 1]
        )
        if (left == {0} and 0 not in right) or (right == {0} and 0 not in left and at == 1):
            columns[at - 1 : at + 1] = [(columns[at - 1][0], columns[at][1])]
    starts = [left for left, _ in columns]
    cells: list[list[str]] = []
    for at, row in enumerate(rows):
        if not at or not _wraps(rows[at - 1], row, columns):
            cells.append([""] * len(columns))
        for span in row:
            cells[-1][bisect(starts, span.left) - 1] += f"{span.text}\n"
    return Span("", starts[0], columns[-1][1], rows[0][0].y, rows[0][0].size, cells=cells)


def _text(words: list[Span]) -> str:
    return "\n".join(lines.joined(row).text for row in lines.rows(words))


def _touching(boxes: list[Box]) -> Iterator[list[Box]]:
    group: list[Box] = []
    bottom = 0.0
    for box in sorted(boxes, key=lambda box: box.top):
        if group and box.top > bottom + NEAR:
            yield group
            group = []
        bottom = max(bottom, box.bottom) if group else box.bottom
        group.append(box)
    if group:
        yield group


def _distinct(values: Iterable[float]) -> list[float]:
    return [low for low, _ in _merged([(value, value + NEAR) for value in values])]


def _merged(ranges: list[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(high, merged[-1][1]))
        else:
            merged.append((low, high))
    return merged
