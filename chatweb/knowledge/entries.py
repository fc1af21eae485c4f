"""A document as a list of headings with their text, for changing one at a time."""

import hashlib
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from django.core.exceptions import ValidationError

from . import pairs
from .outline import heading, outline

# Saving one pair indexes the whole document.
MAX_CHARACTERS = 1_000_000
CHANGED = (
    "Someone changed or removed this pair after you opened it. Nothing was saved. "
    "See the list for what it says now, or add your version as a new pair."
)


@dataclass
class Entry:
    # From its words, so that it outlives changes to other entries, and none to itself.
    key: str
    level: int
    question: str
    answer: str
    start: int
    end: int
    is_topic: bool


class Entries:
    def __init__(self, markdown: str) -> None:
        text = pairs.with_headings(outline(markdown))
        self._lines = text.lines
        self.all: list[Entry] = []
        headings = text.headings
        starts = [*(block.start for block in headings), len(text.lines)]
        self.introduction = "\n".join(text.lines[: starts[0]]).strip()
        seen: Counter[str] = Counter()
        for at, block in enumerate(headings):
            answer = "\n".join(text.lines[block.end : starts[at + 1]]).strip("\n").rstrip()
            digest = hashlib.sha256(f"{block.title}\n{answer}".encode()).hexdigest()[:16]
            seen[digest] += 1
            is_topic = any(later.level > block.level for later in headings[at + 1 : at + 2])
            place = block.start, starts[at + 1]
            key = f"{digest}-{seen[digest]}"
            self.all.append(Entry(key, block.level, block.title, answer, *place, is_topic))

    def find(self, key: str) -> Entry:
        for entry in self.all:
            if entry.key == key:
                return entry
        raise ValidationError(CHANGED, code="changed")

    def with_pair(self, key: str, question: str, answer: str) -> str:
        """In place of the entry with this key, or without one at the end."""
        if key:
            old = self.find(key)
            return self._spliced(old.start, old.end, _written(old.level, question, answer))
        last = self.all[-1].level if self.all else 2
        end = len(self._lines)
        text = self._spliced(end, end, _written(max(last, 2), question, answer))
        if len(outline(text).headings) <= len(self.all):
            raise ValidationError("The document ends in open code. Close it with ``` first.")
        return text

    def repeats(self, key: str, question: str) -> bool:
        """Whether `with_pair` would newly put a question beside itself, under the same topic."""
        old = self.find(key) if key else None
        if old and _plain(old.question) == _plain(question):
            return False
        at = self.all.index(old) if old else len(self.all)
        level = old.level if old else max([2, *(entry.level for entry in self.all[-1:])])
        for side in (reversed(self.all[:at]), self.all[at + 1 :]):
            for entry in takewhile(lambda entry: entry.level >= level, side):
                if entry.level == level and _plain(entry.question) == _plain(question):
                    return True
        return False

    def without(self, key: str) -> str:
        old = self.find(key)
        return self._spliced(old.start, old.end, "")

    def _spliced(self, start: int, end: int, middle: str) -> str:
        parts = "\n".join(self._lines[:start]), middle, "\n".join(self._lines[end:])
        return "\n\n".join(part.strip("\n") for part in parts if part.strip()) + "\n"


def _plain(question: str) -> str:
    """Signs inside it count: C++ is not C#."""
    return " ".join(question.casefold().split()).strip(" ?\uff1f؟¿.!")


def _written(level: int, question: str, answer: str) -> str:
    text = outline(answer)
    for block in text.headings:
        # An underlined heading has its mark in its last line.
        text.lines[block.end - 1] = "\\" + text.lines[block.end - 1].lstrip()
    pair = "\n".join([heading(level, question), "", *text.lines])
    count = len(pairs.with_headings(outline(f"{pair}\n\n# End")).headings)
    if count < 2:
        raise ValidationError("The answer opens code or a comment, and does not close it.")
    if count > 2:
        raise ValidationError("The answer holds other questions. Add each as a pair of its own.")
    return pair
