"""The demo's bot, asked what a newcomer would ask."""

import pytest

from chatweb import paths
from chatweb.knowledge.models import Collection
from chatweb.knowledge.search import search
from chatweb.sandbox.demo_data import TOURS

ANSWERS = {
    "How do I embed the chat?": "data-client",
    "How do I use Ollama?": "11434",
    "How do I create an API key?": "create_api_key",
    "How do I add the script tag to my website?": "data-client",
    "Can I change the colour?": "--chatweb-",
    "Which languages are there?": "machine-made",
    "how do i back up": "chatweb backup",
    "Does it work with PostgreSQL and Redis?": "DATABASE_URL",
    "What is chatweb?": "in front of any bot",
    "What is the capital of France?": None,
    "Give me a recipe for banana bread": None,
    "Will it rain in Oslo tomorrow?": None,
}


@pytest.fixture
def manual(db):
    collection = Collection.objects.create(name="manual")
    for page in paths.DOCS.glob("*.md"):
        text = page.read_text()
        collection.put(text.partition("\n")[0].lstrip("# "), text=text)
    return collection


def test_the_best_passage_answers_the_question(manual):
    assert set(TOURS["knowledge"].prompts) <= ANSWERS.keys()
    wrong = {}
    for question, expected in ANSWERS.items():
        best = next(iter(search(manual.pk, question, 1)), None)
        if (best is not None) if expected is None else not (best and expected in best.text):
            wrong[question] = best and best.title
    assert wrong == {}
