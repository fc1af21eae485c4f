"""Puts a page's rows in reading order: down one column of text, then down the next."""

from collections import Counter
from functools import partial
from itertools import groupby
from statistics import median

from . import lines
from .lines import Row
from .pages import Span

MIN_LINES = 3


def columns(rows: list[Row]) -> list[list[Row]]:
    """The likeliest gutter is where most spans begin, away from the left edge."""
    edge = min((row[0].left for row in rows), default=0)
    starts = Counter(int(s.left) for row in rows for s in row if s.left > edge + 8 * s.size)
    ends = Counter(int(span.right) + 2 for row in rows for span in row[:-1])
    for x, count in starts.most_common(3) + ends.most_common(1):
        if count < 2:
            continue
        gutter = x - 1
        parts: list[list[Row]] = [[]]
        for clear, group in groupby(rows, partial(_is_clear, gutter)):
            band = list(group)
            left = [part for row in band if (part := [s for s in row if s.left < gutter])]
            right = [part for row in band if (part := [s for s in row if s.left >= gutter])]
            if clear and _side_by_side(left, right):
                if lines.runs_leftward(" ".join(row[0].text for row in left)):
                    left, right = right, left
                parts += [*columns(left), *columns(right), []]
            else:
                parts[-1] += band
        if len(parts) > 1:
            return [part for part in parts if part]
    return [rows] if rows else []


def _is_clear(gutter: int, row: Row) -> bool:
    return not any(span.left < gutter < span.right for span in row)


def _side_by_side(left: list[Row], right: list[Row]) -> bool:
    """Unlike a table's cells, both hold long lines, of about one width."""
    if len(left) < MIN_LINES or len(right) < 2 or right[0][0].y > left[-1][0].y:
        return False
    near = [row[-1] for row in left], [row[0] for row in right]
    narrow, wide = sorted(max(span.right - span.left for span in side) for side in near)
    return narrow > 0.55 * wide and all(map(_is_prose, near))


def _is_prose(spans: list[Span]) -> bool:
    widths = sorted((span.right - span.left) / span.size for span in spans)
    return median(widths) > 7 and widths[-1] > 10 and not all(span.mono for span in spans)
