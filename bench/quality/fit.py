"""Fits search's weights, and writes them into the package: python -m bench.quality.fit

Each question's passages compete with each other and with "no answer", as in a conditional logit.
"""

import json
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from django.test import override_settings

from . import harness, sets

from chatweb.knowledge import search  # isort: skip (after the harness has set Django up)

# Keeps the weights small, so that they hold for other collections too.
PENALTY = 3e-4
ROUNDS = 12


class Example(NamedTuple):
    group: str
    signs: list[dict[str, float]]
    right: list[bool]


def fit(examples: list[Example]) -> dict[str, float]:
    """By Newton's method. Each group counts the same, however many questions it has."""
    found = {name for example in examples for signs in example.signs for name in signs}
    names = sorted(found - search.SET_WEIGHTS.keys())
    sizes = Counter(example.group for example in examples)
    rows = []
    for group, signs, right in examples:
        # The last row, of zeros, is "no answer".
        values = np.array([[each.get(name, 0) for name in names] for each in [*signs, {}]], float)
        rows.append((values, np.array([*right, not any(right)]), 1 / sizes[group] / len(sizes)))
    weights: Any = np.zeros(len(names))
    for _ in range(ROUNDS):
        slope, bend = 2 * PENALTY * weights, 2 * PENALTY * np.eye(len(names))
        for values, is_right, share in rows:
            odds = np.exp((scores := values @ weights) - scores.max())
            chances, among_right = odds / odds.sum(), odds * is_right / odds[is_right].sum()
            centred = values - chances @ values
            slope += share * (chances - among_right) @ values
            bend += share * (centred.T * chances) @ centred
        weights = weights - np.linalg.solve(bend, slope)
    return {name: round(weight, 2) for name, weight in zip(names, weights.tolist(), strict=True)}


def main() -> None:
    harness.start()
    examples: dict[str, list[Example]] = {"meaning": [], "words": []}
    for made in sets.for_fitting():
        collection = harness.fill(made)
        for way, model in (("meaning", {}), ("words", {"CHATWEB_EMBEDDING_MODEL": "none"})):
            with override_settings(**model):
                for question, right in made.questions:
                    found = search.candidates(collection, question)
                    if found and not any(candidate.exact for candidate in found):
                        rights = [candidate.passage.document.name == right for candidate in found]
                        examples[way].append(Example(made.group, [c.signs for c in found], rights))
    weights = {way: fit(examples[way]) for way in examples}
    search.WEIGHTS.write_text(json.dumps(weights, indent=1) + "\n")


if __name__ == "__main__":
    main()
