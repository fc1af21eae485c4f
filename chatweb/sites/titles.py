"""A page's title as a visitor would say it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from urllib.parse import unquote

from . import addresses
from .shapes import Reading

MAX_CHARACTERS = 150
_SEPARATOR = re.compile(r"(\s+(?:[-\u2013\u2014·•»«\u203a/]|::)\s+|\s*[|\uff5c]\s*)")


def title(reading: Reading, url: str, others: Sequence[str]) -> str:
    """`others` are titles of the site's other pages, the first page's first."""
    pieces = _SEPARATOR.split(reading.title)
    seen = Counter(part for other in others for part in set(_parts(other)))
    shared = {part for part, times in seen.items() if times > len(others) / 2}
    shared |= {*_parts(others[0] if others else ""), reading.site_name.casefold()}
    heading = reading.heading.casefold()
    if heading not in shared and reading.title.casefold().startswith(heading):
        rest = reading.title[len(reading.heading) :]
        if not rest or _SEPARATOR.match(rest):
            return _tidy(reading.heading) or _from_address(url)
    whole = len(pieces)
    while pieces and pieces[-1].casefold() in shared:
        del pieces[-2:]
    if len(pieces) == whole:
        if pieces[0].casefold() in shared:
            del pieces[:2]
        elif heading and heading == pieces[-1].casefold() and not others:
            del pieces[1:]
        elif len(others) < 2 and whole > 1:
            del pieces[-2:]  # too early to know, and most sites put their name last
    for choice in ("".join(pieces), reading.heading, reading.title):
        if tidy := _tidy(choice):
            return tidy
    return _from_address(url)


def names(wanted: str, reading: Reading, url: str) -> Iterator[str]:
    """The title, and then ever more ways to tell it from a namesake."""
    yield wanted
    if heading := _tidy(reading.heading):
        yield heading
    for part in reversed(unquote(addresses.path(url)).strip("/").split("/")[-2:]):
        if (hint := _spoken(part)[:40]) and hint.casefold() not in (wanted.casefold(), "index"):
            yield f"{wanted} ({hint})"
    yield from (f"{wanted} ({number})" for number in count(2))


def _parts(text: str) -> list[str]:
    return _SEPARATOR.split(text.casefold())[::2]


def _from_address(url: str) -> str:
    name = _spoken(unquote(addresses.path(url)).rstrip("/").rpartition("/")[2])
    return name[:1].upper() + name[1:] or addresses.origin(url).partition("//")[2][:MAX_CHARACTERS]


def _spoken(file_name: str) -> str:
    return _tidy(re.sub(r"\.[a-zA-Z]{3,4}$|[-_+]", " ", file_name))


def _tidy(text: str) -> str:
    text = " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())
    return text if len(text) <= MAX_CHARACTERS else f"{text[: MAX_CHARACTERS - 1].rstrip()}…"
