"""Misses that have the same question, and groups of those that ask the same thing."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from chatweb.knowledge.terms import heading_term

from .misses import Miss


@dataclass
class Wording:
    # The same whatever the capitals, accents and punctuation. Empty if there are no words.
    key: str
    # Newest first.
    misses: list[Miss]

    @property
    def text(self) -> str:
        return self.misses[0].question

    @cached_property
    def visitors(self) -> int:
        return len({miss.visitor for miss in self.misses})


@dataclass
class Group:
    # The most asked first.
    wordings: list[Wording]

    @cached_property
    def misses(self) -> list[Miss]:
        found = (miss for wording in self.wordings for miss in wording.misses)
        return sorted(found, key=lambda miss: miss.time, reverse=True)

    @cached_property
    def visitors(self) -> int:
        return len({miss.visitor for miss in self.misses})

    @property
    def question(self) -> str:
        return self.wordings[0].text

    @property
    def ids(self) -> str:
        return ",".join(str(miss.line) for miss in self.misses)

    @property
    def unanswered(self) -> int:
        return sum(miss.unanswered for miss in self.misses)

    @property
    def thumbed_down(self) -> int:
        return sum(miss.thumbed_down for miss in self.misses)

    @property
    def commented(self) -> list[Miss]:
        return [miss for miss in self.misses if miss.thumbed_down and miss.comment]

    @property
    def replies(self) -> list[str]:
        """Those with a thumb down first, since "I found nothing" tells the owner less."""
        ordered = sorted(self.misses, key=lambda miss: not miss.thumbed_down)
        return list(dict.fromkeys(miss.reply for miss in ordered if miss.reply))

    @property
    def conversations(self) -> list[Miss]:
        """One miss for each."""
        return list({miss.case: miss for miss in self.misses}.values())


def wordings_of(misses: Iterable[Miss]) -> list[Wording]:
    """The most asked first, and of those the oldest, so that a new one reshuffles no groups."""
    found: dict[str, Wording] = {}
    for miss in misses:
        key = heading_term(miss.question)
        found.setdefault(key, Wording(key, [])).misses.append(miss)
    return sorted(found.values(), key=lambda w: (-w.visitors, w.misses[-1].time))
