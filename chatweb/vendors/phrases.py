"""What visitors say besides questions, and what a bot without a model says back.

All but the English is machine-made.
"""

import functools
import json
import re
import unicodedata
from pathlib import Path
from typing import Literal, NamedTuple

Reply = Literal["hello", "welcome", "maybe", "nothing"]
MAX_CHARACTERS = 60
# Chinese and Japanese begin here, and have no space after a word.
_UNSPACED = "\u3040"
# Phrases that are words of other languages too, and so say nothing of which is spoken.
_SHARED = {"ok", "okay", "hi", "hey", "bye", "perfect", "ty", "tak", "moi", "hai", "chao"}
_SHARED |= {"e", "y", "en", "et", "ma", "mas", "mais", "men", "si", "con", "dan", "dar", "ale"}
_SHARED |= {"ya", "ama", "a do"}
# "E-mail", "men's" and "è possibile" only look like connectives once they are made plain.
_LOOKALIKE = re.compile(r"\W*(\w+[-'\u2019]|[èé]\b)", re.IGNORECASE)


class SmallTalk(NamedTuple):
    reply: Reply
    language: str


def say(reply: Reply, language: str) -> str:
    return _phrases()[_ours(language)][reply]


def small_talk(text: str, language: str) -> SmallTalk | None:
    """Only if that is all that the text holds. `language` settles a phrase that several have."""
    rest, found = _plain(text) if len(text) <= MAX_CHARACTERS else "", None
    own = _ours(language)
    while rest:
        kinds: dict[str, Reply] = {"thanks": "welcome", "greetings": "hello"}
        starts = [
            (len(phrase), code == own, SmallTalk(reply, own if phrase in _SHARED else code))
            for kind, reply in kinds.items()
            for code, phrase in _listed(kind)
            if _starts(rest, phrase)
        ]
        if not starts:
            return None
        length, _, found = max(starts, key=lambda start: start[:2])
        rest = rest[length:].lstrip()
    return found


def yes_or_no(text: str, language: str) -> bool | None:
    """None unless that is all that the text holds."""
    plain = _plain(text[:MAX_CHARACTERS])
    for kind in ("yes", "no"):
        speakers = {code for code, phrase in _listed(kind) if phrase == plain}
        if speakers and (plain not in _SHARED or _ours(language) in speakers):
            return kind == "yes"
    return None


def follows_up(text: str, language: str) -> bool:
    """Whether it is as short as "and to Germany?", and begins like that."""
    plain = _plain(text[:MAX_CHARACTERS])
    brief = len(text) <= MAX_CHARACTERS and len(plain.split()) <= 6
    if not brief or _LOOKALIKE.match(text):
        return False
    return any(
        _starts(plain, phrase) and (phrase not in _SHARED or code == _ours(language))
        for code, phrase in _listed("connectives")
    )


def _ours(language: str) -> str:
    base = language.lower().partition("-")[0]
    base = {"pt": "pt-BR", "no": "nb", "nn": "nb"}.get(base, base)
    return base if base in _phrases() else "en"


def _starts(text: str, phrase: str) -> bool:
    return text.startswith(phrase) and (phrase >= _UNSPACED or text[len(phrase) :][:1] in ("", " "))


def _plain(text: str) -> str:
    """Lower-case words, without accents, punctuation or emoji."""
    letters = (
        c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c)
    )
    return " ".join(
        "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in letters).split()
    )


@functools.cache
def _listed(kind: str) -> list[tuple[str, str]]:
    return [
        (code, _plain(phrase))
        for code, own in _phrases().items()
        for phrase in own[kind].split(",")
    ]


@functools.cache
def _phrases() -> dict[str, dict[str, str]]:
    return dict(json.loads(Path(__file__).with_name("phrases.json").read_text("utf-8")))
