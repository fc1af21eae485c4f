"""CSV files that a spreadsheet opens as they were written."""

import csv
import io
from collections.abc import Iterable

from django.http import HttpResponse


def download(name: str, rows: Iterable[Iterable[object]]) -> HttpResponse:
    """None is an empty cell."""
    file = io.StringIO()
    writer = csv.writer(file, quoting=csv.QUOTE_ALL)
    writer.writerows(map(_as_text, row) for row in rows)
    # Excel takes a file without a byte-order mark for a legacy code page.
    content = file.getvalue().encode("utf-8-sig")
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return HttpResponse(content, "text/csv; charset=utf-8", headers=headers)


def _as_text(value: object) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    cell = "" if value is None else str(value)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
