"""Reduces text to search terms, the same way for every database."""

import hashlib
import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

import regex

from . import languages
from .languages import fold, stem

# Scripts written without spaces, and Korean with its particles, go as pairs of characters.
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}\p{Thai}ー"
_WORD = regex.compile(rf"([{_UNSPACED}]+)|([[\p{{L}}\p{{N}}\p{{M}}]--[{_UNSPACED}]]+)", regex.V1)
_SCRIPTS = regex.compile(
    r"(\p{Latin})|(\p{Cyrillic})|(\p{Arabic})|(\p{Greek})|(\p{Hebrew})|(\p{L})"
)
_ALPHABETS = [
    "abcdefghijklmnopqrstuvwxyz",
    "".join(map(chr, [*range(0x430, 0x450), 0x454, 0x456])),
    "".join(map(chr, [*range(0x627, 0x63B), *range(0x641, 0x64B)])),
    "".join(map(chr, range(0x3B1, 0x3CA))),
    "".join(map(chr, range(0x5D0, 0x5EB))),
]
MAX_WORD_LENGTH = 60
# A shorter word is one letter away from too many others.
TYPO_LENGTHS = range(5, 20)


class Term(NamedTuple):
    """A word of a question, with the forms that it may have in the index."""

    word: str
    forms: frozenset[str]


def words(text: str) -> list[str]:
    """In lower case, with their accents, which stemmers need."""
    found: list[str] = []
    for unspaced, word in _WORD.findall(unicodedata.normalize("NFKC", text).lower()):
        if word:
            found.append(word[:MAX_WORD_LENGTH])
        else:
            found.extend(unspaced[at : at + 2] for at in range(max(len(unspaced) - 1, 1)))
    return found


def terms(text: str, language: str) -> Iterator[str]:
    for word in words(text):
        yield (usual := stem(word, language))
        # For visitors who type without accents, which can change what a stemmer cuts.
        if not word.isascii() and (bare := stem(fold(word), language)) != usual:
            yield bare


def question_terms(question: str, spoken: Collection[str]) -> list[Term]:
    """A question is too short to tell its language, so it is read in all of the collection's."""
    found = words(question)
    asked_in = languages.likeliest(languages.evidence(found), next(iter(spoken), "en"), margin=1)
    skipped = languages.known()[asked_in].function_words
    content = dict.fromkeys(word for word in found if fold(word) and fold(word) not in skipped)
    return [Term(word, forms(word, spoken)) for word in content]


def forms(word: str, spoken: Collection[str]) -> frozenset[str]:
    return frozenset({fold(word), *(stem(word, language) for language in spoken)} - {""})


def near_forms(word: str, spoken: Collection[str]) -> frozenset[str]:
    """Of the words that are one slip away. People rarely get the first letter wrong."""
    word = fold(word)
    letters = next((alphabet for alphabet in _ALPHABETS if word[:1] in alphabet), "")
    if len(word) not in TYPO_LENGTHS or not (letters and word.isalpha()):
        return frozenset()
    slips = set()
    for at in range(1, len(word) + 1):
        left, right = word[:at], word[at:]
        slips |= {left + right[1:], left + right[1:2] + right[:1] + right[2:]}
        slips.update(left + letter + rest for letter in letters for rest in (right, right[1:]))
    return frozenset(stem(slip, language) for slip in slips for language in list(spoken)[:2])


def heading_term(heading: str) -> str:
    """One term for a whole heading, by which a question that is typed as it stands finds it."""
    whole = "".join(map(fold, words(heading)))
    # "C++" is not "C#", and "1.5" is not "15".
    whole += "".join(re.findall(r"(?<=\w)[+#]+(?!\w)|(?<=\d)[.,](?=\d)", heading)).replace(",", ".")
    # Letters only, since PostgreSQL would cut "1e5a" in two.
    digest = hashlib.sha256(whole.encode()).digest()[:14]
    return "".join(_ALPHABETS[0][byte % 26] for byte in digest) if whole else ""


def script(text: str) -> int:
    """A number for the writing system of most of its letters."""
    found = [match.lastindex or 0 for match in _SCRIPTS.finditer(text[:80])]
    return max(set(found), key=found.count, default=0)
