"""Takes running headers, footers and page numbers off the pages."""

import re
from collections import Counter
from collections.abc import Iterator

from chatweb.files.questions import is_question, label_of

from .lines import Row
from .pages import Box

_PAGE_NUMBER = re.compile(
    r"[-\u2013 ]*((page|seite|p[aá]gina|side|sida|strona|стр\.|第) ?)?(\d{1,4}|[ivx]{1,5})"
    r"( ?(/|of|von|de|sur|di|van|av|af|z|из) ?\d{1,4})?[-\u2013 页]*",
    re.IGNORECASE,
)


def strip(pages: list[tuple[Box, list[Row]]], body_size: float) -> None:
    places: dict[int, list[tuple[list[Row], Row]]] = {}
    for box, rows in pages:
        for row in _outermost(box, rows):
            from_edge = min(row[0].y - box.top, row[0].y - box.bottom, key=abs)
            places.setdefault(round(from_edge / 4), []).append((rows, row))
    for found in places.values():
        counts = Counter(key for _, row in found for key in _keys(row, body_size))
        repeats = [any(counts[key] > 1 for key in _keys(row, body_size)) for _, row in found]
        # A header that names the section may be there only once.
        is_running = sum(repeats) >= max(0.6 * len(found), 0.3 * len(pages), 2)
        for (rows, row), repeated in zip(found, repeats, strict=True):
            is_small = row[0].size < 1.15 * body_size
            is_number = len(row) == 1 and _PAGE_NUMBER.fullmatch(row[0].text)
            if (is_number and is_small) or (is_running and (repeated or is_small)):
                rows[:] = [other for other in rows if other is not row]


def _outermost(box: Box, rows: list[Row]) -> Iterator[Row]:
    """Up to two rows at each end of the page that stand apart from the text."""
    margin = 0.14 * (box.bottom - box.top)
    for edge, inward in ((box.top, rows), (box.bottom, rows[::-1])):
        for at, row in enumerate(inward[:2]):
            first = row[0]
            if abs(first.y - edge) > margin or first.cells or len(rows) <= at + 1:
                break
            if is_question(first.text) or label_of(first.text):
                break
            if abs(inward[at + 1][0].y - first.y) > 1.9 * first.size:
                yield from inward[: at + 1]
                break


def _keys(row: Row, body_size: float) -> set[str]:
    """Numbers change from page to page. In large type they are those of chapters."""
    if row[0].size >= 1.15 * body_size:
        return {span.text for span in row}
    if len(row) > 2 and sum(not any(map(str.isalpha, span.text)) for span in row) > 1:
        return set()
    return {re.sub(r"\d+|^[ivx]+$", "0", span.text) for span in row}
