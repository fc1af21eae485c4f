"""What speaks for a passage as the answer to a question, as named numbers."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from .models import SENTENCE_SEPARATOR, Passage

Signs = dict[str, float]
# Shorter stems are part of too many words.
MIN_PART_LENGTH = 4


class Word(NamedTuple):
    forms: frozenset[str]
    # Higher for a rare word.
    weight: float
    # Whether any passage has it.
    known: bool
    # If none has: the forms of the words that it may be a slip for.
    near: frozenset[str] = frozenset()


class Likeness(NamedTuple):
    """Of a question and a passage, on the embedding model's scale."""

    whole: float
    # Of the heading, then of each sentence.
    parts: list[float]
    # How much of the question this passage explains that its rivals do not.
    share: float


@dataclass
class Question:
    words: list[Word]
    # It is in another language than the collection, so that missing words say nothing.
    foreign: bool
    # The number of passages, which is not counted beyond a few thousand.
    among: int


class Reading:
    """Where a question's words stand in a passage."""

    def __init__(self, question: Question, passage: Passage) -> None:
        title = passage.title_terms.split(SENTENCE_SEPARATOR.strip())
        above, heading = title[:2] if len(title) > 1 else ("", title[0])
        self._heading = set(heading.split())
        self._above = set(above.split()) - self._heading
        sentences = [part.split() for part in passage.text_terms.split(SENTENCE_SEPARATOR.strip())]
        self._sentences = [set(sentence) for sentence in sentences]
        self._terms = [*above.split(), *heading.split(), *(t for s in sentences for t in s)]
        self._counts = Counter(self._terms)
        self._words = question.words
        self._total = sum(word.weight for word in question.words) or 1
        self._found = [word for word in self._words if not word.forms.isdisjoint(self._counts)]
        self._slips = [word for word in self._words if not word.near.isdisjoint(self._counts)]

    def shares(self) -> list[float]:
        """Of the question, in the heading and then in each sentence."""
        return [self._share(part) for part in (self._heading, *self._sentences)]

    def signs(self) -> Signs:
        found, total = self._found, self._total
        # BM25, as a share of the most that the question could get.
        damping = 1.2 * (0.5 + 0.5 * len(self._terms) / 80)
        repeats = [sum(self._counts[form] for form in word.forms) for word in found]
        bm25 = sum(w.weight * n / (n + damping) for w, n in zip(found, repeats, strict=True))
        inside = " ".join(self._counts)
        parts = [
            word
            for word in self._words
            if word not in found and word not in self._slips
            if any(len(form) >= MIN_PART_LENGTH and form in inside for form in word.forms)
        ]
        shares = self.shares()
        return {
            "words": sum(word.weight for word in found) / total,
            "slips": sum(word.weight for word in self._slips) / total,
            "parts of words": sum(word.weight for word in parts) / total,
            "bm25": bm25 / total,
            "rare words": math.log1p(sum(word.weight for word in found)),
            "words in the heading": shares[0],
            "all words in the heading": shares[0] > 0.999,
            # The section that was asked for is further up.
            "all words above": self._share(self._above) > 0.999,
            # As in "toaster warranty", where each product's page has that heading.
            "page and heading": min(self._share(self._above), shares[0]),
            "words in one sentence": max(shares),
            "neighbours": math.log1p(self._neighbours()),
        }

    def _share(self, terms: set[str]) -> float:
        found = (w for w in self._found if not w.forms.isdisjoint(terms))
        slips = (w for w in self._slips if not w.near.isdisjoint(terms))
        return sum(word.weight for word in (*found, *slips)) / self._total

    def _neighbours(self) -> int:
        """Words that follow each other in the question, and closely in the passage too."""
        place = {form: n for n, word in enumerate(self._words) for form in word.forms}
        seen = [(at, place[term]) for at, term in enumerate(self._terms) if term in place]
        pairs = itertools.pairwise(seen)
        return len({n for (at, n), (then, m) in pairs if m == n + 1 and then - at <= 3})


def signs(
    question: Question, passage: Passage, reading: Reading, likeness: Likeness | None, usual: float
) -> Signs:
    """`likeness` is None without a model. `usual` is that of passages which are merely near."""
    found = reading.signs()
    total = sum(word.weight for word in question.words) or 1
    unknown = sum(word.weight for word in question.words if not word.known) / total
    found |= {
        "always": 1,
        "nearly all words": found["words"] ** 2,
        "unknown words": unknown * (not question.foreign),
        "foreign": question.foreign,
        "collection's size": math.log(min(question.among, 300)),
        "question's length": math.log1p(min(len(question.words), 8)),
        "heading is a question": passage.is_question,
        "words in a question": found["words in the heading"] * passage.is_question,
    }
    if likeness:
        whole, best = likeness.whole, max(likeness.parts)
        found |= {
            "whole": whole,
            "best part": best,
            "whole, under a question": whole * passage.is_question,
            "best part, under a question": best * passage.is_question,
            "whole, if foreign": whole * question.foreign,
            "best part, if foreign": best * question.foreign,
            "own share": likeness.share,
            "others": usual,
        }
    return found
