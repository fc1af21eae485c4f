"""Puts any model's cosines on one scale: about 0 for unrelated texts, and 1 for the same meaning.

One model gives unrelated texts 0.05 and another 0.75, so no threshold on cosines can serve both.
"""

from typing import NamedTuple

import numpy as np

from .types import Embedder, Vectors

# The two of a pair mean the same, and have nothing to do with the other pairs.
PAIRS = [
    ("When does the museum close?", "What are the gallery's opening hours?"),
    ("My laptop will not start", "The computer does not turn on."),
    ("How long do I boil an egg?", "Cooking time for eggs"),
    ("Is the river safe for swimming?", "You can bathe in the stream without danger."),
    ("Who wrote this novel?", "The name of the book's author"),
    ("I have a sore throat", "It hurts when I swallow."),
    ("Where can I leave my car?", "Parking is behind the building."),
    ("How do I raise my salary?", "Asking your employer for more pay"),
    ("Which team won the match?", "The result of the football game"),
    ("Can dogs eat grapes?", "Some fruit is poisonous to pets."),
]


class Scale(NamedTuple):
    unrelated: float
    alike: float
    # What all of the model's vectors have in common.
    centre: Vectors

    def of(self, cosines: Vectors) -> Vectors:
        return np.asarray((cosines - self.unrelated) / (self.alike - self.unrelated), np.float32)


def measure(embedder: Embedder) -> Scale:
    questions = unit(embedder.embed([first for first, _ in PAIRS], question=True))
    answers = unit(embedder.embed([second for _, second in PAIRS], question=False))
    cosines = questions @ answers.T
    unrelated = float(cosines[~np.eye(len(PAIRS), dtype=bool)].mean())
    alike = max(float(cosines.diagonal().mean()), unrelated + 0.01)
    return Scale(unrelated, alike, np.concatenate([questions, answers]).mean(0))


def unit(vectors: Vectors) -> Vectors:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.maximum(lengths, 1e-9), np.float32)
