"""One try at a job: claim it, run it, and record what came of it."""

import logging
import random
import traceback
import uuid
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from django.db import InterfaceError, OperationalError
from django.utils import timezone

from chatweb import crypto, metrics

from .models import Job, JobQuerySet
from .queue import GiveUp, TryAgain, kinds

logger = logging.getLogger(__name__)

LEASE = timedelta(seconds=20)
LONGEST_WAIT_SECONDS = 6 * 3600
# A job is given up only when it has had both, whatever waits its handler asked for.
MAX_TRIES = 30
PATIENCE = timedelta(days=4)
MAX_ERROR_CHARACTERS = 1000


class Outcome(NamedTuple):
    status: Literal["done", "more", "failed", "given_up"]
    error: str = ""
    after: float | None = None


def due(by: datetime) -> JobQuerySet:
    return Job.objects.filter(due_at__lte=by).order_by("due_at").defer("sealed_payload")


def claim(seen: Job) -> Job | None:
    """None if another runner was quicker, or if the job's last run has to be written off first."""
    unchanged = Job.objects.filter(pk=seen.pk, due_at=seen.due_at, lease=seen.lease)
    if seen.lease:
        # As a failure, so that a job which kills its process backs off too.
        _record(unchanged, seen, Outcome("failed", "Its process stopped while it ran."))
        return None
    lease, now = uuid.uuid4().hex, timezone.now()
    if not unchanged.update(lease=lease, started_at=now, due_at=now + LEASE):
        return None
    return Job.objects.filter(pk=seen.pk, lease=lease).first()


def renew(jobs: Collection[Job]) -> None:
    _held(jobs).update(due_at=timezone.now() + LEASE)


def hand_back(jobs: Collection[Job]) -> None:
    """No failure is counted. The wait lets this process, and so the handlers, end first."""
    _held(jobs).update(lease="", started_at=None, due_at=timezone.now() + timedelta(seconds=2))


def run(job: Job) -> Outcome:
    kind = kinds.get(job.name)
    if kind is None:
        return Outcome("failed", "This version of chatweb does not know this kind of job.")
    try:
        more = kind(crypto.unseal(job.sealed_payload, kind.shape))
    except TryAgain as error:
        return Outcome("failed", str(error), error.after)
    except GiveUp as error:
        return Outcome("given_up", str(error))
    except crypto.LostKey as error:
        return Outcome("failed", str(error))
    except (OperationalError, InterfaceError) as error:
        return Outcome("failed", f"The database could not be used ({type(error).__name__}).")
    except Exception as error:
        logger.error("The job %s crashed.\n%s", job, _without_words(error))
        return Outcome("failed", f"An unexpected {type(error).__name__}; the log says where.")
    return Outcome("more" if more is True else "done")


def record(job: Job, outcome: Outcome) -> None:
    """Changes nothing if the lease has been lost."""
    _record(_held([job]), job, outcome)


def backoff(tries: int) -> float:
    """The jitter spreads out jobs that failed together."""
    return min(2.0 ** min(tries - 1, 30), LONGEST_WAIT_SECONDS) * random.uniform(1, 1.2)  # noqa: S311


def _held(jobs: Collection[Job]) -> JobQuerySet:
    return Job.objects.filter(pk__in=[j.pk for j in jobs], lease__in=[j.lease for j in jobs])


def _record(row: JobQuerySet, job: Job, outcome: Outcome) -> None:
    now, status = timezone.now(), outcome.status
    tries = 0 if status == "more" else job.tries + 1
    if status == "failed" and tries >= MAX_TRIES and now - job.created_at > PATIENCE:
        status = "given_up"
    # `after` may be a stranger's Retry-After, and the text must fit any database.
    wait = backoff(tries) if outcome.after is None else min(max(0, outcome.after), 24 * 3600)
    error = outcome.error[:MAX_ERROR_CHARACTERS].replace("\0", "").encode(errors="replace").decode()
    if status == "done":
        changed, _ = row.delete()
    else:
        due_at = None if status == "given_up" else now + timedelta(seconds=wait)
        changed = row.update(
            lease="", started_at=None, due_at=due_at, tries=tries, last_error=error
        )
    if changed:
        metrics.job_runs.labels(job.name, status).inc()
    if changed and status in ("failed", "given_up"):
        fate = "will be tried again" if status == "failed" else "is given up"
        logger.warning("The job %s failed and %s: %s", job, fate, error)


def _without_words(error: BaseException) -> str:
    """An exception's message may quote the payload."""
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or link.__context__
    return "\n".join(
        "".join(traceback.format_tb(link.__traceback__)) + type(link).__qualname__
        for link in reversed(chain)
    )
