"""What a visitor is shown of a passage: the part that answers, and where it comes from."""

import re
from collections.abc import Sequence

from .models import PATH_SEPARATOR, Passage
from .sentences import Span, spans

# A passage or paragraph up to this length is read at a glance.
SHORT = 400
# A sentence this near the best one's fit belongs to the answer too.
NEARLY = 0.85
_BLOCK = re.compile(
    r"^ *(```|~~~).*?^ *\1 *$|\S.*?(?=\n\s*\n|\n *(?:```|~~~)|\Z)", re.MULTILINE | re.DOTALL
)
_LIST_OR_CODE = re.compile(r"\s*(```|~~~|[-*+] |\d+[.)] )")


def quote(passage: Passage, fits: Sequence[float]) -> str:
    """`fits` has the heading's first. Where the heading is what fits, all of the text answers."""
    text, parts = passage.text, spans(passage.text)
    heading, *sentences = fits
    if len(text) <= SHORT or len(parts) != len(sentences) or heading >= NEARLY * max(sentences):
        return text
    best = max(sentences)
    chosen = [
        part for part, fit in zip(parts, sentences, strict=True) if fit >= min(NEARLY * best, best)
    ]
    blocks = [match.span() for match in _BLOCK.finditer(text)]
    wanted = {n for n, block in enumerate(blocks) if any(_overlap(block, part) for part in chosen)}
    # Code and lists go with the sentence that leads up to them.
    for n in range(1, len(blocks)):
        if _LIST_OR_CODE.match(text, blocks[n][0]) and wanted & {n - 1, n}:
            wanted |= {n - 1, n}
    return "\n\n".join(_excerpt(text, blocks[n], parts, chosen) for n in sorted(wanted))


def page_title(passage: Passage) -> str:
    name, *headings = passage.path
    # A file's top heading says more than its name.
    is_file = not passage.title.startswith(f"{name}{PATH_SEPARATOR}")
    return headings[0] if is_file and len(headings) > 1 else name


def label(passage: Passage) -> str:
    """For a button that offers the passage."""
    title = page_title(passage)
    if passage.is_question or title == passage.heading:
        return passage.heading
    return f"{title}: {passage.heading}"


def _excerpt(text: str, block: Span, parts: list[Span], chosen: list[Span]) -> str:
    start, end = block
    whole, own = text[start:end], [part for part in chosen if _overlap(block, part)]
    if len(whole) <= SHORT or not own or _LIST_OR_CODE.match(whole):
        return whole
    if whole.startswith("|"):
        rows = list(re.finditer(r".+", text[:end]))[-len(whole.splitlines()) :]
        kept = [r for r in rows[2:] if any(_overlap(r.span(), part) for part in own)]
        return "\n".join(row[0] for row in (*rows[:2], *kept)) if kept else whole
    # The sentences on either side say what "it" is, and often hold the rest of the answer.
    before = parts[max(parts.index(own[0]) - 1, 0)]
    after = parts[min(parts.index(own[-1]) + 1, len(parts) - 1)]
    return text[max(before[0], start) : min(after[1], end)].strip()


def _overlap(first: Span, second: Span) -> bool:
    return first[0] < second[1] and second[0] < first[1]
