import math
from datetime import timedelta

from django.db import Error, models
from django.db.models import Q
from django.utils import timezone

# Fewer are a hiccup, which the owner need not hear of.
FAILING_TRIES = 5
STUCK = timedelta(minutes=15)


class JobQuerySet(models.QuerySet["Job"]):
    def failing(self) -> "JobQuerySet":
        """Failed often, given up, hanging, or taken by no runner."""
        long_ago = timezone.now() - STUCK
        return self.filter(
            Q(tries__gte=FAILING_TRIES)
            | Q(due_at=None)
            | Q(started_at__lt=long_ago)
            | Q(due_at__lt=long_ago)
        )


class Job(models.Model):
    name = models.CharField(max_length=100)
    sealed_payload = models.BinaryField()
    # While it runs, the end of its lease. Null once it is given up.
    due_at = models.DateTimeField(null=True, db_index=True)
    # Names the run that holds it; empty between runs.
    lease = models.CharField(max_length=32, blank=True)
    started_at = models.DateTimeField(null=True)
    tries = models.IntegerField("failed tries", default=0)
    last_error = models.TextField(blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    objects = JobQuerySet.as_manager()

    class Meta:
        default_permissions = ["view", "change", "delete"]

    def __str__(self) -> str:
        return f"{self.name} #{self.pk}"


def count_failing() -> float:
    """For the metric, which must not take the others with it when the database is down."""
    try:
        return Job.objects.failing().count()
    except Error:
        return math.nan
