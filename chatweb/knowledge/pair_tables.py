"""A Markdown table of questions and answers, as headings with text."""

import re
from collections.abc import Iterator

from chatweb.files import plain
from chatweb.files.questions import pair_columns

from .outline import heading

_TOPIC = re.compile(
    r"[ck]at[eé]gor\w*|topics?|section|th[eè]m[ae]|tema|rubri\w+|group|onderwerp|emne|ämne|aihe"
    r"|категор\w+|тема|κατηγορία|分类|分類|类别|類別|カテゴリー?|분류|카테고리",
    re.IGNORECASE,
)


def as_headings(table: list[str], level: int) -> list[str] | None:
    """None for an ordinary table. No cell is lost: others become topics or follow the answer."""
    rows = [_cells(line) for line in table[:1] + table[2:]]
    if not (columns := pair_columns(rows)):
        return None
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    names = rows[columns.header] if columns.header >= 0 else [""] * width
    body = [row for row in rows[columns.header + 1 :] if row != names]
    used = {at for pair in columns.pairs for at in pair}
    others = [at for at in range(width) if at not in used]
    before = [at for at in others if at < min(used)]
    numbers = [at for at in before if all(re.fullmatch(r"\d{0,6}\.?", row[at]) for row in body)][:1]
    topics = [
        at for at in others if at not in numbers and (at in before or _TOPIC.fullmatch(names[at]))
    ]
    rest = [at for at in others if at not in numbers + topics]
    parts = [plain.escape(" ".join(filter(None, row))) for row in rows[: max(columns.header, 0)]]
    topic = ""
    for row in body:
        # A sheet names a topic once for the rows below it.
        if (named := ", ".join(row[at] for at in topics if row[at])) and named != topic:
            parts.append(heading(level, topic := named.replace("<br>", " ")))
        label = "".join(f"Q{row[at].rstrip('.')}: " for at in numbers if row[at])
        for question, answer in columns.pairs:
            if row[question]:
                title = label + row[question].replace("<br>", " ")
                parts.append(heading(level + bool(topic), title))
            text = "".join([row[answer], *_after(row, names, rest, answer, columns.header >= 0)])
            if row[answer]:
                parts.append(plain.escape(text.replace("<br>", "\n").strip()))
            elif text:
                # No answer, but the editor must not lose it.
                parts.append(f"<!-- {' '.join(text.replace('-->', '').split()).lstrip(', ')} -->")
    return "\n\n".join(filter(None, parts)).split("\n")


def _after(
    row: list[str], names: list[str], rest: list[int], answer: int, has_header: bool
) -> Iterator[str]:
    for at in rest:
        if not row[at]:
            continue
        if has_header and at > answer and not any(names[answer + 1 :]):
            # The answer had commas, and nobody put quotes around it.
            yield ("," if (row[at - 1][-1:] + row[at][0]).isdigit() else ", ") + row[at]
        else:
            yield f"\n\n{names[at]}: {row[at]}" if names[at] else f"\n\n{row[at]}"


def _cells(line: str) -> list[str]:
    inner = re.sub(r"^\||(?<!\\)\|$", "", line.strip())
    cells = (cell.strip().replace("\\|", "|") for cell in re.split(r"(?<!\\)\|", inner))
    return [re.sub(r"<br ?/>", "<br>", cell) for cell in cells]
