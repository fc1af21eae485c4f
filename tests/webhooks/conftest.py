from datetime import timedelta

import pytest
from django.utils import timezone

from chatweb.conversations.rules.happenings import Happening
from chatweb.conversations.storage import cases
from chatweb.jobs.testing import run_due
from chatweb.webhooks.events import EVENTS
from tests.api.conftest import api, key  # noqa: F401
from tests.handoff.conftest import chat  # noqa: F401
from tests.support.cases import new_case, new_client
from tests.support.receiver import Receiver


@pytest.fixture
def new_receiver():
    made = []
    yield lambda: made.append(Receiver()) or made[-1]
    for receiver in made:
        receiver.close()


@pytest.fixture
def receiver(new_receiver):
    return new_receiver()


@pytest.fixture
def hook(api, receiver):  # noqa: F811
    made = api("POST", "webhooks", {"url": receiver.url, "events": EVENTS})["data"]
    return made | {"path": f"webhooks/{made['id']}"}


@pytest.fixture
def log(api, hook):  # noqa: F811
    return lambda: api("GET", f"{hook['path']}/deliveries")["data"][::-1]


@pytest.fixture
def case(db):
    return new_case(new_client())


@pytest.fixture
def wait(monkeypatch):
    """Moves Django's clock on, and runs the jobs that are then due."""
    real, ahead = timezone.now, [timedelta()]
    monkeypatch.setattr(timezone, "now", lambda: real() + ahead[0])

    def wait(seconds=0):
        ahead[0] += timedelta(seconds=seconds)
        run_due()

    return wait


def tell(case, text="Hello", kind="message.created"):
    facts, words = ({"role": "user"}, {"text": text}) if text else ({"by": "visitor"}, {})
    cases.announce(cases.subject(case), [Happening(kind, timezone.now(), facts, words)], True)
