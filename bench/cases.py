"""Stores as many conversations as its argument says, then times each page that stdin names.

Run by `bench.inbox`, with chatweb's settings on an empty database.
"""

import io
import itertools
import json
import os
import random
import sys
import time
import uuid
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "chatweb.settings"
django.setup()

from django.contrib.auth.models import Permission, User  # noqa: E402
from django.core.management import call_command  # noqa: E402
from django.db import connection, transaction  # noqa: E402
from django.db.models import F  # noqa: E402
from django.test import Client  # noqa: E402
from django.utils import timezone  # noqa: E402

from chatweb import crypto  # noqa: E402
from chatweb.clients.models import ChatClient, Gateway  # noqa: E402
from chatweb.conversations.models import Case  # noqa: E402
from chatweb.conversations.models.case import Details  # noqa: E402
from chatweb.conversations.rules.records import Entry  # noqa: E402
from chatweb.conversations.storage import lines, terms  # noqa: E402
from chatweb.events.blocks import Text  # noqa: E402
from chatweb.events.messages import Message  # noqa: E402
from chatweb.service.migrating import migrate  # noqa: E402

LIST = "/admin/chatweb_conversations/conversation/"
ORIGINALS, WAITING, TAKEN, WITH_RARE_WORD, MESSAGES = 500, 36, 12, 20, 4
WORDS = [f"w{number}" for number in range(5000)]
# Zipf's law, as in real text.
WEIGHTS = list(itertools.accumulate(1 / rank for rank in range(1, len(WORDS) + 1)))
chance = random.Random(1)
now = timezone.now()


def said(text: str, position: int = 0) -> Message:
    role: Any = "bot" if position % 2 else "user"
    return Message(f"m{position}", role, [Text(text, "plain")], now)


def blank(number: int, clients: list[ChatClient]) -> Case:
    client, id = chance.choice(clients), uuid.UUID(int=chance.getrandbits(128))
    closed = chance.random() < 0.3
    return Case(
        id=id,
        conversation=id,
        live=False,
        client=client,
        session_id=id,
        tag=f"customer-{number}" * (number % 2),
        status="closed" if closed else "bot",
        agent_name="Ann" * closed,
        rating=chance.choice([None, True, False]) if closed else None,
        shared=closed,
        reviewed_since=client.review_since,
        active_at=now - timedelta(minutes=number),
        kept_until=now + timedelta(365) - timedelta(minutes=number),
        length=MESSAGES,
    )


def write_original(case: Case, number: int) -> None:
    texts = [" ".join(chance.choices(WORDS, cum_weights=WEIGHTS, k=6)) for _ in range(MESSAGES)]
    texts[-1] += " common" * (number % 2) + " middling" * (number % 100 == 0)
    messages = [said(text, at) for at, text in enumerate(texts)]
    case.details = Details(title=texts[0], language="en")
    case.save(force_insert=True)
    drafts = [lines.Draft(at, m, crypto.seal(Entry(m)), True) for at, m in enumerate(messages)]
    lines.write(case, drafts)
    terms.index(case, messages)


def copy_rows(originals: list[Case], count: int) -> list[list[Any]]:
    """Older cases like these, oldest first. Each names its original as its conversation."""
    fields, moment = Case._meta.concrete_fields, connection.ops.adapt_datetimefield_value
    rows = [
        {f.column: f.get_db_prep_save(getattr(case, f.attname), connection) for f in fields}
        for case in originals
    ]
    copies = []
    for number in reversed(range(len(originals), count)):
        id, active_at = f"{chance.getrandbits(128):032x}", now - timedelta(minutes=number)
        own = {"id": id, "session_id": id, "tag": f"customer-{number}" * (number % 2)}
        times = {"active_at": moment(active_at), "kept_until": moment(active_at + timedelta(365))}
        copies.append(list((rows[number % len(rows)] | own | times).values()))
    return copies


@transaction.atomic
def fill(count: int, clients: list[ChatClient], agent: User) -> None:
    """The newest are written as chatweb does it, and the database copies their lines and terms."""
    originals = [blank(number, clients) for number in range(ORIGINALS)]
    for number, case in enumerate(originals):
        write_original(case, number)
    names = [field.column for field in Case._meta.concrete_fields]
    with connection.cursor() as cursor:
        sqlite = connection.vendor == "sqlite"
        # A large cache, or no checks of foreign keys, for this filling only.
        cursor.execute(
            "PRAGMA cache_size = -400000" if sqlite else "SET session_replication_role = replica"
        )
        cursor.executemany(
            f"""INSERT INTO chatweb_conversations_case ({", ".join(names)})
            VALUES ({", ".join(["%s"] * len(names))})""",  # noqa: S608
            copy_rows(originals, count),
        )
        for table, columns, order in (
            ("line", "digest, position, time, note, shared, revision, sealed_entry", "c.id"),
            ("term", "digest", "o.digest, c.id"),
        ):
            cursor.execute(
                f"""INSERT INTO chatweb_conversations_{table} (case_id, {columns})
                SELECT c.id, o.{columns.replace(", ", ", o.")} FROM chatweb_conversations_case c
                JOIN chatweb_conversations_{table} o ON o.case_id = c.conversation
                WHERE c.id <> c.conversation ORDER BY {order}"""  # noqa: S608
            )
        cursor.execute("UPDATE chatweb_conversations_case SET conversation = id")
    newest = Case.objects.order_by("-active_at").values("pk")
    with_staff = Case.objects.filter(pk__in=newest[: WAITING + TAKEN])
    with_staff.update(status="human", shared=True, agent=agent)
    waiting = Case.objects.filter(pk__in=newest[:WAITING])
    waiting.update(status="waiting", agent=None, waiting_since=F("active_at"))
    # Ids are random, so these are of any age.
    for case in Case.objects.order_by("pk")[:WITH_RARE_WORD]:
        terms.index(case, [said("rare")])


def browser(user: User) -> Client:
    client = Client(SERVER_NAME="localhost")
    client.force_login(user)
    return client


def set_up(count: int) -> dict[str, Callable[[], Any]]:
    """Each page is checked to show what it should."""
    migrate()
    gateway = Gateway.without_bot()
    clients = [
        ChatClient.objects.create(name=name, gateway=gateway, history="review", retention_days=365)
        for name in "abc"
    ]
    user = User.objects.create_user("agent", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="answer_case"))
    for client in clients[:2]:
        client.agents.add(user)
    fill(count, clients, user)
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM ANALYZE")
    connection.close()

    owner, agent = browser(User.objects.create_superuser("owner")), browser(user)
    call_command("create_api_key", "bench", stdout=(printed := io.StringIO()))
    key = {"Authorization": f"Bearer {printed.getvalue().strip()}"}
    waiting = Case.objects.filter(status="waiting", client__in=clients[:2])
    opened = waiting.latest("active_at").pk
    pages: dict[str, Callable[[], Any]] = {
        "inbox_queue": lambda: agent.get("/admin/inbox/cases/"),
        "inbox_case": lambda: agent.get(f"/admin/inbox/cases/{opened}/"),
        "inbox_api": lambda: owner.get("/api/v1/inbox?status=waiting", headers=key),
        "list": lambda: owner.get(LIST),
        "list_agent": lambda: agent.get(LIST),
        "list_filtered": lambda: agent.get(f"{LIST}?status__exact=closed&rating=bad"),
        "find_rare": lambda: owner.get(f"{LIST}?q=rare"),
        "find_middling": lambda: owner.get(f"{LIST}?q=middling"),
        "find_common": lambda: owner.get(f"{LIST}?q=common"),
    }
    assert len(pages["inbox_queue"]().json()["rows"]) == waiting.count()
    assert pages["inbox_case"]().json()["case"]["id"] == str(opened)
    assert len(pages["inbox_api"]().json()["data"]) == WAITING
    for name, page in pages.items():
        if not name.startswith("inbox"):
            rows = page().text.count('class="action-select"')
            assert rows == (WITH_RARE_WORD if name == "find_rare" else 50), (name, rows)
    return pages


def main() -> None:
    pages = set_up(int(sys.argv[1]))
    print(json.dumps(list(pages)), flush=True)
    for name in sys.stdin:
        began = time.perf_counter()
        assert pages[name.strip()]().status_code == 200
        print((time.perf_counter() - began) * 1000, flush=True)


main()
