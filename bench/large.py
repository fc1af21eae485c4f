"""Search among 100,000 passages and admin pages over 100,000 sessions, beside fewer of each.

Run with chatweb's settings on an empty database. Prints milliseconds as JSON. Questions are
embedded by the real model; the passages' vectors are random, as embedding them would take hours.
"""

import functools
import itertools
import json
import os
import random
import statistics
import time
from collections.abc import Callable

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "chatweb.settings"
django.setup()

from django.contrib.auth.models import User  # noqa: E402
from django.db import connection  # noqa: E402
from django.test import Client  # noqa: E402

from chatweb.clients.models import ChatClient, Gateway, Session  # noqa: E402
from chatweb.knowledge import choice, meaning  # noqa: E402
from chatweb.knowledge.models import (  # noqa: E402
    SENTENCE_SEPARATOR,
    Collection,
    Document,
    Embedding,
    Index,
    Passage,
)
from chatweb.knowledge.search import search  # noqa: E402
from chatweb.service.migrating import migrate  # noqa: E402

chance = random.Random(1)
SENTENCES = 5
WORDS = [f"w{number}" for number in range(30_000)]
# Zipf's law, as in real text.
WEIGHTS = list(itertools.accumulate(1 / rank for rank in range(1, len(WORDS) + 1)))


def words(count: int) -> str:
    return " ".join(chance.choices(WORDS, cum_weights=WEIGHTS, k=count))


def milliseconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return (time.perf_counter() - began) * 1000


def add_passages(document: Document, count: int) -> None:
    model, index = meaning.model(choice.wanted()), Index.objects.get(pk=document.collection_id)
    index.model, index.revision = choice.wanted(), index.revision + 1
    shared = {"collection_id": document.collection_id}
    vectors = (1 + SENTENCES) * len(model.scale.centre)
    for _ in range(count // 2000):
        made = Passage.objects.bulk_create(
            Passage(
                document=document,
                title_terms=words(3),
                text_terms=SENTENCE_SEPARATOR.join(
                    words(80 // SENTENCES) for _ in range(SENTENCES)
                ),
                **shared,
            )
            for _ in range(2000)
        )
        Embedding.objects.bulk_create(
            Embedding(
                passage=passage,
                model=model.digest,
                revision=index.revision,
                vectors=chance.randbytes(vectors),
                **shared,
            )
            for passage in made
        )
    index.save()


def main() -> None:
    migrate()
    collection = Collection.objects.create(name="large")
    document = collection.put("large", text="")
    client = ChatClient.objects.create(name="large", gateway=Gateway.objects.create(name="large"))
    owner = Client(SERVER_NAME="localhost")
    owner.force_login(User.objects.create_superuser("owner"))
    page = functools.partial(owner.get, "/admin/chatweb_clients/session/")
    assert page().status_code == 200
    figures = {}
    for size, passages, sessions in (("small", 10_000, 1000), ("large", 90_000, 99_000)):
        add_passages(document, passages)
        Session.objects.bulk_create(
            (Session.blank(client, "", True) for _ in range(sessions)), 2000
        )
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE" if connection.vendor == "postgresql" else "SELECT 1")
        figures[f"search_first_{size}"] = milliseconds(
            functools.partial(search, collection.pk, "w1", 5)
        )
        searches = [functools.partial(search, collection.pk, words(5), 5) for _ in range(60)]
        figures[f"search_{size}"] = statistics.median(map(milliseconds, searches))
        figures[f"admin_{size}"] = statistics.median(milliseconds(page) for _ in range(5))
    figures["search_memory"] = meaning.held_bytes() / 2**20
    print(json.dumps(figures))


main()
