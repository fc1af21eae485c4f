"""Times the list of missed questions among 100,000 conversations, in an empty CHATWEB_DATA_DIR."""

import os
import random
import statistics
import time
import uuid
from collections.abc import Callable
from datetime import timedelta
from typing import Any, cast

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "chatweb.settings")
django.setup()

from django.contrib.auth.models import User  # noqa: E402
from django.core.management import call_command  # noqa: E402
from django.db import transaction  # noqa: E402
from django.test import RequestFactory  # noqa: E402
from django.utils import timezone  # noqa: E402

from chatweb import crypto  # noqa: E402
from chatweb.clients.models import ChatClient, Gateway  # noqa: E402
from chatweb.conversations.models import Case  # noqa: E402
from chatweb.conversations.rules.records import Backstage, Entry  # noqa: E402
from chatweb.conversations.storage import lines  # noqa: E402
from chatweb.events.blocks import Text  # noqa: E402
from chatweb.events.messages import Message  # noqa: E402
from chatweb.gaps import counts, grouping, question_views  # noqa: E402
from chatweb.knowledge import choice, meaning  # noqa: E402

CONVERSATIONS, MISSED_EVERY = 100_000, 5
VERBS = ["buy", "return", "repair", "clean", "rent", "order", "store", "paint", "water", "ship"]
THINGS = [
    "pot",
    "rake",
    "hose",
    "bench",
    "fence",
    "shed",
    "seed",
    "lamp",
    "tree",
    "rose",
    "spade",
    "mower",
    "tent",
    "grill",
    "pump",
]
PLACES = [
    "Oslo",
    "Rome",
    "Paris",
    "Berlin",
    "Madrid",
    "Lisbon",
    "Vienna",
    "Prague",
    "Dublin",
    "Athens",
]


@transaction.atomic
def fill() -> ChatClient:
    client = ChatClient.objects.create(name="Shop", gateway=Gateway.without_bot(), history="review")
    shared = {"client": client, "reviewed_since": client.review_since}
    shared["kept_until"] = timezone.now() + timedelta(days=1)
    cases = [Case(pk := uuid.uuid4(), conversation=pk, **shared) for _ in range(CONVERSATIONS)]
    for number, case in enumerate(Case.objects.bulk_create(cases)):
        text = "Can I {} a {} in {}?".format(*map(random.choice, (VERBS, THINGS, PLACES)))
        asked = Message("q", "user", [Text(text, "plain")], timezone.now(), turn="q")
        said = Message("r", "bot", [Text("No idea.", "plain")], timezone.now(), turn="q")
        entries = Entry(asked), Entry(said, Backstage(unanswered=not number % MISSED_EVERY))
        drafts = [
            lines.Draft(at, e.message, crypto.seal(e), False, missed=lines.missed(e))
            for at, e in enumerate(entries)
        ]
        lines.write(case, drafts)
    return client


def report(name: str, work: Callable[[], object], times: int = 5) -> None:
    spent = []
    for _ in range(times):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    print(f"{name}: {statistics.median(spent) * 1000:.0f} ms of CPU")


def main() -> None:
    call_command("migrate", verbosity=0)
    client = ChatClient.objects.filter(name="Shop").first() or fill()
    request: Any = RequestFactory().get("/admin/questions/")
    request.user, request.session = User(is_staff=True, is_superuser=True), {}
    report("The count for home", lambda: counts.missed_questions([client]))
    if choice.wanted():
        meaning.model(choice.wanted()).embedder.embed(["Wait for the model."], question=False)
        while grouping.embed_missed(None):
            pass
    report("The page", lambda: cast(Any, question_views.show(request)).render())
    print(sum(len(group.wordings) for group in grouping.grouped(client).groups), "wordings")


if __name__ == "__main__":
    main()
