"""Grouping with the real default model. `-s` prints the figures."""

from itertools import combinations

import pytest

from chatweb import crypto
from chatweb.conversations.models import Line
from chatweb.gaps import grouping
from chatweb.jobs.testing import run_due
from chatweb.knowledge import choice, meaning

from . import questions
from .conftest import miss

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]


def pairs(client, subjects):
    """How many pairs of questions share a group rightly, and how many wrongly."""
    groups = grouping.grouped(client).groups
    together = [pair for group in groups for pair in combinations(group.wordings, 2)]
    wrong = [(a.text, b.text) for a, b in together if subjects[a.text] != subjects[b.text]]
    print(f"{len(groups)} groups, {len(together) - len(wrong)} right pairs, wrong: {wrong}")
    return len(together) - len(wrong), len(wrong)


def test_a_model_groups_what_words_cannot(shop, settings, monkeypatch):
    subjects = questions.subjects(questions.HOTEL)
    for question in subjects:
        miss(shop.client, question)
    by_words, _ = pairs(shop.client, subjects)

    settings.CHATWEB_EMBEDDING_MODEL = ""
    embedder = meaning.model(choice.wanted()).embedder
    try:
        embedder.embed(["Wait for the model."], question=False)
        monkeypatch.setattr(grouping, "PAGE_SECONDS", 0)
        assert f"{len(subjects)} wordings are not grouped yet" in shop.get().text
        run_due()
        assert "Grouped by meaning" in shop.get().text
        right, wrong = pairs(shop.client, subjects)
    finally:
        embedder.close()
    assert right > max(by_words, 4 * wrong)
    stored = Line.objects.exclude(sealed_vector=None).values_list("sealed_vector", flat=True)
    assert len([crypto.decrypt(sealed) for sealed in stored]) == len(subjects)
