"""Rows as a Markdown table. Values stay as they are written."""

import contextlib
import csv
import html
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from statistics import median

from . import plain
from .questions import is_question, pair_columns

DELIMITERS = ",;\t|"
_VALUE = re.compile(r"\W{0,3}\d[\d\W]*(\w{1,3})?")
# A lone tag in a sentence is more likely spoken of than meant.
_HTML = re.compile(
    r"</(p|div|span|a|b|i|u|em|strong|ul|ol|li|h[1-6]|table|code|pre|font|sup|blockquote)>"
    r"|<br ?/?>|<img [^<>]*src=|^\s*<(p|div|ul|ol)[ >]",
    re.IGNORECASE,
)


def without_html(cell: str) -> str:
    """Help desks export their answers as HTML."""
    if not _HTML.search(cell):
        return re.sub(r"&(amp|nbsp|quot|[lr][sd]quo|#39);", lambda m: html.unescape(m[0]), cell)
    try:
        from .html_markdown import cell_markdown
    except ModuleNotFoundError:  # a CSV is read without the files extra too
        import nh3

        lines = re.sub(r"(?i)<br ?/?>|</(p|div|li|tr|h\d)>", "\n", cell)
        return html.unescape(nh3.clean(lines, tags=set()))
    return cell_markdown(cell)


def table(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    cleaned: list[list[str]] = []
    gaps = set()
    for row in map(_cells, rows):
        if row:
            cleaned.append(row)
        else:
            gaps.add(len(cleaned))
    titles = _title_rows(cleaned, gaps)
    for row in cleaned[:titles]:
        yield f"{plain.escape(' '.join(' '.join(row).split()))}\n\n"
    cleaned = cleaned[titles:]
    margin = min((next(at for at, cell in enumerate(row) if cell) for row in cleaned), default=0)
    # An answer keeps its paragraphs and lists.
    newline = "<br>" if pair_columns(cleaned) else " "
    cleaned = [[_written(cell, newline) for cell in row[margin:]] for row in cleaned]
    width = max(map(len, cleaned), default=0)
    for index, row in enumerate(cleaned):
        yield f"| {' | '.join(row + [''] * (width - len(row)))} |\n"
        if not index:
            yield f"|{' --- |' * width}\n"
    yield "\n"


def _title_rows(rows: list[list[str]], gaps: set[int]) -> int:
    """How many rows stand above the header. `gaps` are those that follow an empty row."""
    if (columns := pair_columns(rows)) and columns.header >= 0:
        return columns.header
    filled = [sum(map(bool, row)) for row in rows[:200]]
    widest = max(filled, default=0)
    if sum(count > 1 for count in filled) < 2 < len(filled):
        return 0  # a list, with a comma in one line
    titles = 0
    for at, row in enumerate(rows[: min(len(filled) - 1, 20)]):
        if widest > 1 and filled[at] == 1 and len(row) < max(map(len, rows[: at + 20])):
            titles = at + 1 if titles == at else titles
            continue
        # Names above all columns but the first, which names the rows, are a header.
        if filled[at] > max(2, widest / 2) or (not row[0] and len(row) >= len(rows[at + 1]) > 2):
            break
        header = next((n for n in range(at + 1, len(filled) - 1) if filled[n] > 1), None)
        if header is None or any(_is_value(cell) for cell in rows[header] if cell):
            continue
        body = rows[header + 1 : header + 20]
        is_fuller = filled[header] > filled[at] and filled[header] >= median(filled[header:])
        # One row with a note at its end does not make those above it titles.
        is_fuller &= median(filled[header + 1 :]) > filled[at]
        looks_like_one = re.search(r"\d|:( |$)", " ".join(row)) or (
            header in gaps and header + 1 not in gaps
        )
        heads_values = any(
            all(_is_value(below[column]) for below in body if below[column:] and below[column])
            and any(below[column:] and below[column] for below in body)
            and not rows[header][column].isdigit()
            for column in range(len(rows[header]))
        )
        if is_fuller or (looks_like_one and heads_values and not is_question(row[0])):
            titles = header
            if is_fuller:
                break
    return titles


def _is_value(cell: str) -> bool:
    """A year may head a column."""
    return bool(_VALUE.fullmatch(cell[:40])) and not re.fullmatch(r"(19|20)\d\d", cell)


def _written(cell: str, newline: str) -> str:
    return (cell.replace("\n", newline) if newline.strip() else " ".join(cell.split())).replace(
        "|", "\\|"
    )


def names_pairs(text: str) -> bool:
    """Whether a text's first line is the header of a table of questions and answers."""
    first = text[:200].lstrip().partition("\n")[0]
    rows = [[cell.strip('" ') for cell in re.split(r"[,;\t]", first)], ["x"] * 9]
    return bool((columns := pair_columns(rows)) and columns.header == 0 and not is_question(first))


def csv_table(text: str) -> Iterator[str]:
    # The limit is the whole process's, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), len(text) + 1))
    # As it is copied from a chat with a model.
    if fence := re.match(r"\s*```\w*\n", text):
        text = text[fence.end() :].rstrip().removesuffix("```")
    # Excel's own way to name the separator.
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return _csv(text[hint.end() :], hint[1])
    # An answer's commas may outnumber the separators, but not those of the header.
    for mark in DELIMITERS:
        with contextlib.suppress(csv.Error):
            start = [_cells(row) for row in islice(_rows(text[:65536], mark), 12)]
            columns = pair_columns([row for row in start if row])
            if columns and columns.header >= 0:
                return _csv(text, mark)
    return _csv(text, max(DELIMITERS, key=lambda mark: _regularity(text[:65536], mark)))


def _csv(text: str, delimiter: str) -> Iterator[str]:
    return table([without_html(cell) for cell in row] for row in _rows(text, delimiter))


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _regularity(sample: str, delimiter: str) -> tuple[int, int]:
    """csv.Sniffer is misled by titles and decimal commas; counting equal rows is not."""
    widths: Counter[int] = Counter()
    # Without a header, what follows each question is the separator.
    asking = len(re.findall(rf'[?\uff1f]"?{re.escape(delimiter)}', sample))
    with contextlib.suppress(csv.Error):
        widths.update(len(row) for row in _rows(sample, delimiter) if len(row) > 1)
    return max(((count + asking, width) for width, count in widths.items()), default=(0, 0))


def _cells(row: Sequence[object]) -> list[str]:
    texts = ("" if cell is None else str(cell) for cell in row)
    cells = [
        "\n".join(" ".join(line.split()) for line in text.strip().splitlines()) for text in texts
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells
