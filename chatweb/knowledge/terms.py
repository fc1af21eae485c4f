"""Reduces text to search terms, the same way for every database."""

import functools
import unicodedata

import regex

# Scripts written without spaces are indexed as overlapping pairs of characters.
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}ー"
_WORD = regex.compile(rf"([{_UNSPACED}]+)|([[\p{{L}}\p{{N}}\p{{M}}]--[{_UNSPACED}]]+)", regex.V1)
_ACCENT = regex.compile(r"[\u0300-\u036f\u0591-\u05c7\u064b-\u065f]")
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "\u0131": "i"})
MAX_WORD_LENGTH = 60

# Words that questions are made of, whatever their subject.
_FILLER = frozenset(
    """
    a about am an and any anything are as at be been but by can could d did do does for from get
    had has have hello hey hi how i if in into is it its know ll m may me much must my need no not
    of on or our please re s shall should so some t tell than thanks that the their them then
    there these they this those to us ve want was we were what when where which who why will with
    would you your
    ao aos como da das de e em eu meu minha na nas nos o onde os para por posso qual quando que
    um uma cual cuando del donde el en es la las los mi puedo un una y
    au comment des du est et je le les mon ou quel quelle une che come di dove il per
    bin dem den der ein eine ich ist kann mein und wann welche wie wo zu
    een het hoe ik kan waar wat att er hur hva hvad hvor hvordan jag jeg och og vad
    """.split()  # noqa: SIM905
)


def terms(text: str) -> list[str]:
    return [_stem(word) for word in _words(text)]


def question_terms(question: str) -> list[str]:
    return list(dict.fromkeys(_stem(word) for word in _words(question) if word not in _FILLER))


def _words(text: str) -> list[str]:
    bare = _ACCENT.sub("", unicodedata.normalize("NFKD", text).casefold())
    words: list[str] = []
    for unspaced, word in _WORD.findall(unicodedata.normalize("NFC", bare).translate(_LETTERS)):
        if word:
            words.append(word[:MAX_WORD_LENGTH])
        else:
            words.extend(unspaced[at : at + 2] for at in range(max(len(unspaced) - 1, 1)))
    return words


@functools.lru_cache(maxsize=20_000)
def _stem(word: str) -> str:
    import snowballstemmer  # 3 MB that a process without a collection does without

    # A stemmer keeps state while it works, so threads cannot share one.
    return str(snowballstemmer.stemmer("english").stemWord(word)) if word.isascii() else word
