"""Runs due jobs, each in a thread of its own, while one more thread keeps the books."""

import atexit
import logging
import threading
import time
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.core import mail
from django.core.handlers.asgi import ASGIHandler
from django.db import Error, connection, connections
from django.utils import timezone

from chatweb.conf import conf

from . import attempts
from .attempts import Outcome
from .models import Job
from .queue import news, runner_started

__all__ = ["Runner", "start", "stop"]

logger = logging.getLogger(__name__)

POLL_SECONDS = 3.0
RENEW_SECONDS = 4.0
DRAIN_SECONDS = 3.0
# A waiting SQLite writer looks at the lock every 0.1 s, so a shorter pause could starve it.
PAUSE_SECONDS = 0.15
# Each may hold a pooled connection. A kind with nothing running may always start one.
AT_ONCE = 6
AT_ONCE_OF_A_KIND = 4


@dataclass
class _Run:
    job: Job
    outcome: Outcome | None = None


class Runner:
    def __init__(self) -> None:
        self._runs: dict[int, _Run] = {}
        self._renewed = self._next_step = 0.0
        self._deadline: float | None = None
        self._troubled = self._announced = False
        # Daemons, here and below, so that a hanging job cannot keep the process alive.
        self._thread = threading.Thread(target=self._loop, name="chatweb-jobs", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, seconds: float = DRAIN_SECONDS) -> None:
        """Blocks while running jobs get that long to finish. The rest are handed back."""
        if self._deadline is None:
            self._deadline = time.monotonic() + seconds
            news.set()
            self._thread.join(seconds + 1)

    def _loop(self) -> None:
        wait: float | None = 0
        while wait is not None:
            news.wait(wait)
            news.clear()
            try:
                wait = self._round()
                self._troubled = False
            except Exception as error:
                self._report(error)
                connection.close()
                wait = POLL_SECONDS if self._deadline is None else None
            # Back to the pool. SQLite's stays: closing the last one checkpoints the WAL.
            if connection.vendor != "sqlite":
                connection.close_if_unusable_or_obsolete()
        connection.close()

    def _report(self, error: Exception) -> None:
        if not self._troubled and isinstance(error, Error):
            logger.warning("Jobs wait for the database (%s).", type(error).__name__)
        elif not self._troubled:
            logger.error("The job runner failed, and goes on.", exc_info=error)
        self._troubled = True

    def _round(self) -> float | None:
        """The seconds until the next round, or None after the last."""
        if not self._announced:
            runner_started.send(Runner)
            self._announced = True
        for run in list(self._runs.values()):
            if run.outcome:
                # Forgotten only once it is stored, so an outage does not repeat finished work.
                attempts.record(run.job, self._paced(run.outcome))
                del self._runs[run.job.pk]
        running = [run.job for run in self._runs.values()]
        if not running:
            self._renewed = time.monotonic()
        elif time.monotonic() - self._renewed >= RENEW_SECONDS:
            attempts.renew(running)
            self._renewed = time.monotonic()
        if self._deadline is None:
            return self._start_next()
        if running and (left := self._deadline - time.monotonic()) > 0:
            return min(left, POLL_SECONDS)
        if running:
            attempts.hand_back(running)
        return None

    def _paced(self, outcome: Outcome) -> Outcome:
        """On SQLite, long jobs share one beat, or each would write during the others' pauses."""
        if outcome.status != "more":
            return outcome
        now = time.monotonic()
        shared = connection.vendor == "sqlite"
        self._next_step = (max(now, self._next_step) if shared else now) + PAUSE_SECONDS
        return outcome._replace(after=self._next_step - now)

    def _start_next(self) -> float:
        busy = Counter(run.job.name for run in self._runs.values())
        most = AT_ONCE_OF_A_KIND if len(self._runs) < AT_ONCE else 1
        soon = attempts.due(timezone.now() + timedelta(seconds=POLL_SECONDS))
        full = [name for name, count in busy.items() if count >= most]
        seen = soon.exclude(name__in=full).exclude(pk__in=list(self._runs)).first()
        if seen is None or seen.due_at is None:
            return POLL_SECONDS
        if (wait := (seen.due_at - timezone.now()).total_seconds()) > 0:
            return wait
        if job := attempts.claim(seen):
            run = _Run(job)
            threading.Thread(target=_work, args=[run], name="chatweb-job", daemon=True).start()
            self._runs[job.pk] = run
        return 0


def _work(run: _Run) -> None:
    outcome = Outcome("failed", "Its thread was ended.")
    try:
        outcome = attempts.run(run.job)
    finally:
        run.outcome = outcome
        news.set()
        connections.close_all()


_lock = threading.Lock()
_built_in: Runner | None = None


def start() -> None:
    """Starts this process's runner, unless it has one or is not to. Does not block."""
    global _built_in
    # Django gives `mail` an outbox while tests run, and those run their jobs themselves.
    if _built_in or not conf.RUN_JOBS or hasattr(mail, "outbox"):
        return
    with _lock:
        if _built_in is None:
            _built_in = Runner()
            _built_in.start()
            atexit.register(stop)


def stop() -> None:
    """Blocks for a few seconds at most. The runner stays stopped."""
    if _built_in:
        _built_in.stop()


def start_when_serving(sender: Any, **_: Any) -> None:
    """The handlers of Django's test clients are not ASGIHandlers."""
    if isinstance(sender, type) and issubclass(sender, ASGIHandler):
        start()
