import logging
from datetime import timedelta

import msgspec
import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import OperationalError, transaction
from django.utils import timezone

from chatweb import metrics
from chatweb.jobs import attempts
from chatweb.jobs.models import Job
from chatweb.jobs.queue import GiveUp, TryAgain, job
from chatweb.jobs.testing import run_due

pytestmark = pytest.mark.django_db

JOBS = "/admin/chatweb_jobs/job/"
WEEK = 7 * 24 * 3600
PRIVATE = "my order is 4417"


class Order(msgspec.Struct):
    words: str


heard, script = [], []


@job("tests.scripted", "Follow the script")
def scripted(order: Order) -> bool | None:
    heard.append(order)
    step = script.pop(0) if script else None
    if isinstance(step, Exception):
        raise step
    return step


@pytest.fixture(autouse=True)
def _fresh():
    heard.clear()
    script.clear()


def add(*steps):
    script.extend(steps)
    scripted.enqueue(Order(PRIVATE))


def test_a_job_is_sealed_runs_when_due_and_goes():
    scripted.enqueue(Order(PRIVATE), delay=3600)
    assert PRIVATE not in str(Job.objects.values().get())
    assert (run_due(), run_due(3600)) == (0, 1)
    assert (heard, Job.objects.count()) == ([Order(PRIVATE)], 0)


def test_a_job_goes_with_its_transaction():
    with transaction.atomic():
        add()
        transaction.set_rollback(True)
    assert run_due() == 0


def test_more_to_do_is_no_failure_and_forgives_earlier_ones():
    add(TryAgain("Busy."), True, True, TryAgain("Busy again."))
    assert (run_due(), run_due(WEEK)) == (1, 3)
    assert Job.objects.values_list("tries", "last_error").get() == (1, "Busy again.")


def test_waits_start_short_grow_and_last_for_days():
    waits = [attempts.backoff(tries) for tries in range(1, attempts.MAX_TRIES)]
    assert sum(waits[:2]) < 5
    assert waits[:15] == sorted(waits[:15])
    assert 3 < sum(waits) / 86400 < 5


def test_a_job_is_given_up_after_both_many_tries_and_days():
    add(*[TryAgain("No.", after=0)] * 40)
    for _ in range(35):
        run_due()
    assert Job.objects.get().due_at
    Job.objects.update(created_at=timezone.now() - timedelta(days=5))
    assert (run_due(), run_due(WEEK), Job.objects.get().due_at) == (1, 0, None)


@pytest.mark.parametrize(
    ("error", "shown", "level", "retried"),
    [
        (TryAgain("It is busy."), "It is busy.", logging.WARNING, True),
        (TryAgain("Odd\0 \ud800", after=float("inf")), "Odd ?", logging.WARNING, True),
        (GiveUp("It is gone."), "It is gone.", logging.WARNING, False),
        (OperationalError(PRIVATE), "database could not be used", logging.WARNING, True),
        (KeyError(PRIVATE), "unexpected KeyError", logging.ERROR, True),
    ],
    ids=["again", "odd", "final", "outage", "crash"],
)
def test_a_failure_is_told_in_safe_words_only(caplog, error, shown, level, retried):
    error.__cause__ = ValueError(PRIVATE)
    add(error)
    run_due()
    assert shown in Job.objects.get().last_error
    assert PRIVATE not in caplog.text + Job.objects.get().last_error
    assert max(record.levelno for record in caplog.records) == level
    assert ("in scripted" in caplog.text) == (level == logging.ERROR)
    assert run_due(WEEK) == retried


def test_only_one_claim_wins_and_a_lost_lease_records_nothing():
    add()
    first, second = Job.objects.get(), Job.objects.get()
    held = attempts.claim(first)
    assert (attempts.claim(second), run_due()) == (None, 0)
    expired = Job.objects.get()
    attempts.renew([held])
    attempts.claim(expired)
    assert Job.objects.get().lease == held.lease

    attempts.claim(Job.objects.get())
    attempts.record(held, attempts.Outcome("done"))
    assert Job.objects.values_list("tries", "lease").get() == (1, "")


def test_an_unknown_job_is_kept_and_shown(admin_client):
    add()
    Job.objects.update(name="tests.newer")
    run_due()
    page = admin_client.get(JOBS).text
    assert ("tests.newer (unknown)" in page, "does not know" in page) == (True, True)


def test_a_lost_key_keeps_the_job_and_rotation_reseals_it(settings):
    add()
    old, settings.SECRET_KEY = settings.SECRET_KEY, "a-new-key"
    run_due()
    assert "SECRET_KEY" in Job.objects.get().last_error
    settings.SECRET_KEY_FALLBACKS = [old]
    call_command("rotate_keys")
    settings.SECRET_KEY_FALLBACKS = []
    run_due(WEEK)
    assert heard == [Order(PRIVATE)]


@pytest.mark.parametrize(
    ("state", "failing"),
    [
        ({"tries": 4}, False),
        ({"tries": 5}, True),
        ({"due_at": None}, True),
        ({"due_at": timezone.now() - timedelta(hours=1)}, True),
        ({"started_at": timezone.now() - timedelta(hours=1), "lease": "x"}, True),
    ],
)
def test_the_owner_hears_of_failing_jobs(admin_client, state, failing):
    add()
    Job.objects.update(**state)
    assert ("1 background job is failing" in admin_client.get("/admin/").text) == failing
    assert ("Follow the script" in admin_client.get(JOBS, {"state": "failing"}).text) == failing
    assert metrics.registry.get_sample_value("chatweb_failing_jobs") == failing


def test_the_owner_tries_a_job_now_and_never_sees_its_payload(admin_client):
    add(GiveUp("It is gone."))
    run_due()
    pk = Job.objects.get().pk
    for url in (JOBS, f"{JOBS}{pk}/change/"):
        page = admin_client.get(url).text
        assert ("Given up" in page, "4417" in page, "payload" in page) == (True, False, False)
    admin_client.post(JOBS, {"action": "try_now", "_selected_action": [pk]})
    assert (run_due(), Job.objects.count()) == (1, 0)


def test_a_bad_declaration_stops_start_up():
    async def not_blocking(order: Order) -> None: ...

    for name, handler in (
        ("tests.scripted", scripted.handler),
        ("tests.untyped", lambda order: None),
        ("tests.async", not_blocking),
    ):
        with pytest.raises(ImproperlyConfigured, match=name):
            job(name, "")(handler)
