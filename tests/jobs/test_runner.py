"""The runner's threads, in this process."""

import queue
import threading

import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext

from chatweb.jobs import attempts, runner
from chatweb.jobs.models import Job
from chatweb.jobs.queue import job

pytestmark = pytest.mark.django_db(transaction=True)

heard = queue.Queue()
release = threading.Event()


@job("tests.quick", "Finish at once")
def quick(word: str) -> None:
    heard.put(word)


@job("tests.hanging", "Hang")
def hanging(word: str) -> None:
    heard.put(word)
    release.wait()


@pytest.fixture
def running(monkeypatch):
    # So long that only being woken can make a test pass.
    monkeypatch.setattr(runner, "POLL_SECONDS", 3600)
    release.clear()
    made = runner.Runner()
    made.start()
    yield made
    release.set()
    made.stop(30)
    assert heard.empty()


def test_hanging_jobs_hold_up_no_other_kind_and_are_handed_back(running):
    for _ in range(10):
        hanging.enqueue("hanging")
    assert [heard.get() for _ in range(4)] == ["hanging"] * 4
    quick.enqueue("quick")
    assert heard.get() == "quick"
    running.stop(0)
    running._thread.join()
    left = Job.objects.filter(name="tests.hanging").values_list("lease", "tries")
    assert list(left) == [("", 0)] * 10


def test_stopping_waits_for_a_running_job(running):
    hanging.enqueue("hanging")
    heard.get()
    threading.Timer(0.1, release.set).start()
    running.stop(60)
    assert not Job.objects.exists()


def test_work_finished_during_an_outage_is_not_repeated(running, monkeypatch, caplog):
    def down(*_):
        monkeypatch.setattr(attempts, "record", record)
        heard.put("outage")
        raise OperationalError

    record = attempts.record
    monkeypatch.setattr(attempts, "record", down)
    quick.enqueue("first")
    assert [heard.get(), heard.get()] == ["first", "outage"]
    quick.enqueue("second")
    assert heard.get() == "second"
    running.stop(60)
    assert not Job.objects.exists()
    assert [entry.levelname for entry in caplog.records] == ["WARNING"]


def test_a_running_jobs_lease_is_renewed(monkeypatch):
    monkeypatch.setattr(runner, "RENEW_SECONDS", 0)
    quick.enqueue("word")
    by_hand, held = runner.Runner(), attempts.claim(Job.objects.get())
    by_hand._runs[held.pk] = runner._Run(held)
    by_hand._round()
    assert Job.objects.get().due_at > held.due_at


def test_an_idle_round_is_one_indexed_read():
    quick.enqueue("later", delay=3600)
    idle = runner.Runner()
    idle._round()  # The first also announces the runner.
    with CaptureQueriesContext(connection) as queries:
        assert idle._round() == runner.POLL_SECONDS
    [query] = queries
    plan = connection.cursor().execute(f"EXPLAIN QUERY PLAN {query['sql']}").fetchall()
    assert ["USING INDEX" in step[-1] for step in plan] == [True]


def test_no_runner_starts_under_tests(client):
    client.get("/admin/login/")
    runner.start()
    assert "chatweb-jobs" not in [thread.name for thread in threading.enumerate()]
