"""Rows as a Markdown table. Values stay as they are written."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

DELIMITERS = ",;\t|"


def table(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    cleaned = [row for row in map(_cells, rows) if row]
    margin = min((next(at for at, cell in enumerate(row) if cell) for row in cleaned), default=0)
    cleaned = [row[margin:] for row in cleaned]
    width = max(map(len, cleaned), default=0)
    # Lone cells above the header are a title.
    while width > 1 and len(cleaned[0]) == 1:
        yield f"{cleaned.pop(0)[0]}\n\n"
    for index, row in enumerate(cleaned):
        yield f"| {' | '.join(row + [''] * (width - len(row)))} |\n"
        if not index:
            yield f"|{' --- |' * width}\n"
    yield "\n"


def csv_table(text: str) -> Iterator[str]:
    csv.field_size_limit(len(text) + 1)
    # Excel's own way to name the separator.
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return table(_rows(text[hint.end() :], hint[1]))
    return table(_rows(text, max(DELIMITERS, key=lambda mark: _regularity(text[:65536], mark))))


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _regularity(sample: str, delimiter: str) -> tuple[int, int]:
    """csv.Sniffer is misled by titles and decimal commas; counting equal rows is not."""
    widths: Counter[int] = Counter()
    with contextlib.suppress(csv.Error):
        widths.update(len(row) for row in _rows(sample, delimiter) if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _cells(row: Sequence[object]) -> list[str]:
    cells = [
        "" if cell is None else " ".join(str(cell).split()).replace("|", "\\|") for cell in row
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells
