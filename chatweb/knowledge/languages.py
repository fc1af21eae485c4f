"""Tells a text's language from its function words, and stems words in it."""

import functools
import threading
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import regex

_ACCENT = regex.compile(r"[\u0300-\u036f\u0591-\u05c7\u064b-\u065f]")
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "\u0131": "i"})
# A stemmer keeps state while it works, so threads cannot share one.
_stemmers = threading.local()


class Language(NamedTuple):
    stemmer: str
    function_words: frozenset[str]


@functools.cache
def known() -> dict[str, Language]:
    lines = Path(__file__).with_name("function_words.txt").read_text("utf-8").splitlines()
    rows = (line.split() for line in lines if not line.startswith("#"))
    return {
        code: Language(name.strip("-"), frozenset(map(fold, words))) for code, name, *words in rows
    }


@functools.lru_cache(maxsize=20_000)
def fold(word: str) -> str:
    """Without case and accents."""
    if word.isascii():
        return word.lower()
    bare = _ACCENT.sub("", unicodedata.normalize("NFKD", word).casefold())
    return unicodedata.normalize("NFC", bare).translate(_LETTERS)


def stem(word: str, language: str) -> str:
    name = known()[language].stemmer
    return fold(_stemmer(name).stemWord(word) or word) if name else fold(word)


def evidence(words: Iterable[str]) -> Counter[str]:
    """For each language, how many of the words are its function words."""
    owners = _owners()
    return Counter(code for word in words for code in owners.get(fold(word), ()))


def likeliest(found: Counter[str], usual: str, margin: int) -> str:
    """The usual language, unless another is ahead of it by the margin."""
    best = max(known(), key=found.__getitem__)
    return best if found[best] >= found[usual] + margin else usual


@functools.cache
def _owners() -> dict[str, list[str]]:
    owners: dict[str, list[str]] = {}
    for code, language in known().items():
        for word in language.function_words:
            owners.setdefault(word, []).append(code)
    return owners


def _stemmer(name: str) -> Any:
    import Stemmer  # only a process with a collection pays for it

    made = _stemmers.__dict__
    return made.get(name) or made.setdefault(name, Stemmer.Stemmer(name, 0))
