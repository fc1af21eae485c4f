"""For tests, in which no runner starts by itself."""

from datetime import timedelta

from django.utils import timezone

from . import attempts

__all__ = ["run_due"]


def run_due(ahead: float = 0) -> int:
    """Runs here and now what is due within `ahead` seconds, and returns the number of runs.

    A job with more to do runs to its end; one that fails is tried once.
    """
    runs = 0
    failed: list[int] = []
    while seen := (
        attempts.due(timezone.now() + timedelta(seconds=ahead)).exclude(pk__in=failed).first()
    ):
        if job := attempts.claim(seen):
            outcome = attempts.run(job)
            attempts.record(job, outcome._replace(after=0) if outcome.status == "more" else outcome)
            runs += 1
            if outcome.status == "failed":
                failed.append(job.pk)
    return runs
