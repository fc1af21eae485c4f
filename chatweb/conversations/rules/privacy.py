"""Keeps chat text out of what the owner reads about a failure."""

import re

# A shorter match could be chance, such as a common word in the vendor's own sentence.
MIN_WHOLE, MIN_PART = 8, 20


def withhold(detail: str, texts: list[str]) -> str:
    """Vendors quote the request back in their errors."""
    texts = [" ".join(text.split()) for text in texts]
    hidden = [False] * len(detail)
    spans = [
        found.span()
        for text in texts
        if MIN_WHOLE <= len(text) < MIN_PART
        for found in re.finditer(re.escape(text), detail)
    ]
    everything = "\n".join(texts)
    starts = range(len(detail) - MIN_PART + 1)
    spans += [(at, at + MIN_PART) for at in starts if detail[at : at + MIN_PART] in everything]
    for start, end in spans:
        hidden[start:end] = [True] * (end - start)
    marked = "".join("\0" if gone else letter for letter, gone in zip(detail, hidden, strict=True))
    return re.sub("\0+", "[chat text]", marked)
