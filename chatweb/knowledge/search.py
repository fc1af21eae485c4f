"""Finds the passages that answer a question, by words and by meaning, and says how surely."""

import functools
import json
import logging
import math
import statistics
import uuid
from pathlib import Path
from typing import NamedTuple

from . import choice, evidence, fulltext, languages, terms
from .evidence import Likeness, Question, Reading, Signs, Word
from .models import Collection, Index, Passage

logger = logging.getLogger(__name__)

WEIGHTS = Path(__file__).with_name("weights.json")
MAX_QUESTION_CHARACTERS = 1000
MAX_WORDS = 24
MAX_SLIPS = 3
# From each of the two indexes.
CANDIDATES = 15
# The odds, as a logarithm, of a passage whose heading is the question.
EXACT = 50.0
# Set by reasoning, not fitted: the public sets have no follow-ups, and no pages with sections.
SET_WEIGHTS = {
    "own words": 4.0,
    "page and heading": 6.0,
    "all words in the heading": 2.5,
    "all words above": -1.5,
}

# For each collection whose last search in this process could not use the model: why not.
failures: dict[uuid.UUID, str] = {}


class Candidate(NamedTuple):
    passage: Passage
    signs: Signs
    exact: bool
    # How well its heading fits, and then each of its sentences.
    fits: list[float]


class Match(NamedTuple):
    passage: Passage
    # For the best, the chance that it is the right one. The others have less, in their order.
    score: float
    # The logarithm of its odds against there being no answer.
    odds: float
    fits: list[float]


def search(collection_id: str | uuid.UUID, question: str, limit: int) -> list[Passage]:
    """The passages that fit, best first. Raises Collection.DoesNotExist."""
    return [match.passage for match in matches(collection_id, question, limit)]


def matches(
    collection_id: str | uuid.UUID, question: str, limit: int, least: float = 0, earlier: str = ""
) -> list[Match]:
    """Those whose odds are at least `least`. The question may follow up on an `earlier` one."""
    found = candidates(
        collection_id, f"{earlier} {question}".strip(), limit, question if earlier else ""
    )
    rated = sorted(((odds(item), item) for item in found), key=lambda pair: -pair[0])
    if not rated:
        return []
    best, first = rated[0]
    # The parts of one section are no rivals, and nor are copies of one answer.
    shares = [(math.exp(value - best), item.passage) for value, item in rated]
    same = sum(
        s for s, p in shares if p.title == first.passage.title or p.text == first.passage.text
    )
    chance = same / (math.exp(-best) + sum(share for share, _ in shares))
    return [
        Match(
            item.passage,
            chance * _sigmoid(value) / _sigmoid(best) * _behind(value, best),
            value,
            item.fits,
        )
        for value, item in rated[:limit]
        if value >= least
    ]


def odds(candidate: Candidate) -> float:
    weights = _weights()["meaning" if "whole" in candidate.signs else "words"]
    total = sum(weights.get(name, 0) * value for name, value in candidate.signs.items())
    if candidate.exact:
        return max(total, 0) + EXACT
    if _is_by_chance(candidate.signs):
        return min(total, _sigmoid(total) / 10)
    # One that has all of the question in a sentence is worth offering, however common the words.
    complete = candidate.signs["words in one sentence"] > 0.999 and candidate.signs["words"] > 0.999
    return max(total, _sigmoid(total) / 10) if complete else total


def candidates(
    collection_id: str | uuid.UUID, text: str, limit: int = 0, own: str = ""
) -> list[Candidate]:
    """`own` is the part of the text that is new."""
    collection = Collection._base_manager.select_related("index").get(pk=collection_id)
    if untidy := collection.leftovers.exists():
        Collection.objects.get(pk=collection_id)
    state: Index = getattr(collection, "index", None) or Index(collection=collection)
    index = fulltext.open_index(collection.pk, untidy)
    text, most = text[-MAX_QUESTION_CHARACTERS:], max(limit, CANDIDATES)
    # Documents of the first release have English stems until they have been read again.
    spoken = dict.fromkeys([*state.languages, "en"])
    if not (name := terms.heading_term(text)) or not (size := index.size()):
        return []

    words, by_words = _by_words(index, size, terms.question_terms(text, spoken), spoken, most)
    named = index.some([name], most)
    likeness = _by_meaning(state, text, {*named, *by_words})
    by_meaning = index.shown(list(likeness))
    rows = Passage.objects.select_related("document").defer("document__text")
    passages = rows.in_bulk({*named, *by_words, *by_meaning[:most]})
    if not passages:
        return []

    sample = next(iter(passages.values())).text
    question = Question(words, _is_foreign(text, state.languages or ["en"], sample), size)
    usual = statistics.fmean(
        [likeness[pk].whole for pk in by_meaning[2:10] or by_meaning[1:]] or [0.3]
    )
    own_words = {term.forms for term in terms.question_terms(own, spoken)}
    follow_up = Question(
        [word for word in words if word.forms in own_words], question.foreign, size
    )
    found = []
    for pk, passage in sorted(passages.items()):
        reading, alike = Reading(question, passage), likeness.get(pk)
        signs = evidence.signs(question, passage, reading, alike, usual)
        if follow_up.words:
            reading = Reading(follow_up, passage)
            signs["own words"] = reading.signs()["words"] - 0.5
        fits = reading.shares()
        if alike and len(alike.parts) == len(fits):
            fits = [share + meaning for share, meaning in zip(fits, alike.parts, strict=True)]
        found.append(Candidate(passage, signs, pk in named, fits))
    return found


def _by_words(
    index: fulltext.SqliteIndex | fulltext.PostgresIndex,
    size: int,
    asked: list[terms.Term],
    spoken: dict[str, None],
    most: int,
) -> tuple[list[Word], list[int]]:
    words, rare, slips, tried = [], [], [], 0
    for term in asked[:MAX_WORDS]:
        count, near = index.count(term.forms), frozenset[str]()
        if not count and tried < MAX_SLIPS and (near := terms.near_forms(term.word, spoken)):
            tried += 1
            slips += (some := index.some(near, most))
            near = near if some else frozenset()
        words.append(
            Word(term.forms, math.log(1 + size / (max(count, 1) - 0.5)), bool(count or near), near)
        )
        if 0 < count < fulltext.COMMON:
            rare.append(term.forms)
    present = [word.forms for word in words if word.known and not word.near]
    ranked = index.rank(rare or present, any_of=bool(rare), limit=most) if present else []
    return words, ranked + slips


def _by_meaning(state: Index, text: str, others: set[int]) -> dict[int, Likeness]:
    if not (state.model and choice.wanted()):
        return {}
    from chatweb.embeddings.types import Unavailable  # numpy, only where it is of use

    from . import meaning

    try:
        model = meaning.model(state.model)
        found = meaning.around(state, model, model.ask(text), others)
    except Unavailable as problem:
        logger.warning("A search went by words alone. %s", problem)
        failures[state.pk] = f"The last search went by words alone. {problem}"
        return {}
    failures.pop(state.pk, None)
    return found


def _is_by_chance(signs: Signs) -> bool:
    """By words alone, "can I pay by card" meets "We refund to your card": no sure answer."""
    in_passing = not signs["words in the heading"] and signs["words"] + signs["slips"] < 0.999
    return bool("whole" not in signs and signs["heading is a question"] and in_passing)


def _is_foreign(text: str, spoken: list[str], sample: str) -> bool:
    found = languages.evidence(terms.words(text))
    at_home = max(found[language] for language in spoken)
    return max(found.values(), default=0) > at_home or (
        not at_home and terms.script(text) != terms.script(sample)
    )


def _sigmoid(value: float) -> float:
    return 1 / (1 + math.exp(-value))


def _behind(value: float, best: float) -> float:
    """Falls slowly, since a second passage may well answer too."""
    return 1 / (1 + (best - value) / 8)


@functools.cache
def _weights() -> dict[str, dict[str, float]]:
    return {way: own | SET_WEIGHTS for way, own in json.loads(WEIGHTS.read_text()).items()}
