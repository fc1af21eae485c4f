"""Prints how often the right document comes first, or none where none is right."""

import argparse
import statistics
from collections import defaultdict
from collections.abc import Callable
from uuid import UUID

import numpy as np
from django.test import override_settings
from rank_bm25 import BM25Okapi

from . import harness, sets

from chatweb.embeddings.scale import unit  # isort: skip (after the harness has set Django up)
from chatweb.knowledge import search, terms  # isort: skip
from chatweb.vendors.retrieval import SURE  # isort: skip

# For each question: whether the best document is right, its score, and whether none is right.
Outcomes = list[tuple[bool, float, bool]]


def ours(collection: UUID, questions: sets.Questions) -> Outcomes:
    outcomes = []
    for question, right in questions:
        best = next(iter(search.matches(collection, question, 1)), None)
        is_right = bool(best and best.passage.document.name == right)
        outcomes.append((is_right, best.score if best else 0, right is None))
    return outcomes


def peer(made: sets.Set, questions: sets.Questions, score: Callable[[str], np.ndarray]) -> Outcomes:
    names, scores = list(made.documents), [score(question) for question, _ in questions]
    return [
        (names[int(each.argmax())] == right, float(each.max()), right is None)
        for each, (_, right) in zip(scores, questions, strict=True)
    ]


def share(outcomes: Outcomes, threshold: float = 0) -> float:
    return statistics.fmean(right if score > threshold else none for right, score, none in outcomes)


def at_its_best(outcomes: Outcomes) -> float:
    """A peer gets the threshold that suits this very set best. chatweb has one for all."""
    thresholds = np.quantile([score for _, score, _ in outcomes], np.linspace(0, 0.6, 61))
    return max(share(outcomes, threshold) for threshold in (-np.inf, *thresholds))


def main(every: int) -> None:
    model = harness.start()
    groups: dict[str, list[list[float]]] = defaultdict(list)
    everything: Outcomes = []
    print(
        "| | chatweb | chatweb by words alone | BM25 | The model alone |\n|---|---:|---:|---:|---:|"
    )
    for made in sets.for_measuring():
        collection, questions = harness.fill(made), made.questions[::every]
        texts = [f"{name}\n{text}" for name, text in made.documents.items()]
        bm25 = BM25Okapi([terms.words(text) for text in texts])
        vectors = unit(model.embedder.embed(texts, question=False))
        everything += (outcomes := ours(collection, questions))
        with override_settings(CHATWEB_EMBEDDING_MODEL="none"):
            row = [share(outcomes), share(ours(collection, questions))]
        row += [
            at_its_best(peer(made, questions, lambda q, of=bm25: of.get_scores(terms.words(q)))),  # type: ignore[misc]
            at_its_best(peer(made, questions, lambda q, of=vectors: of @ model.ask(q))),  # type: ignore[misc]
        ]
        groups[made.group].append(row)
        _print(f"{made.group} {made.name}", row)
    _print("XQuAD, mean", np.mean(groups["XQuAD"], axis=0).tolist())
    print("\n| Score | Questions | Right |\n|---|---:|---:|")
    for low, high in ((0, SURE), (SURE, 0.8), (0.8, 0.95), (0.95, 1)):
        band = [right for right, score, _ in everything if low < score <= high]
        print(f"| {low} to {high} | {len(band):,} | {statistics.fmean(band):.0%} |")


def _print(name: str, row: list[float]) -> None:
    print(f"| {name.strip()} | {' | '.join(f'{value:.1%}' for value in row)} |", flush=True)


parser = argparse.ArgumentParser("python -m bench.quality", description=__doc__)
parser.add_argument("--every", type=int, default=1, help="asks only every nth question")
main(parser.parse_args().every)
