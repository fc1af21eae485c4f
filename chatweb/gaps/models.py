from django.db import models
from django.utils import timezone

from chatweb.knowledge.models import Collection

MAX_QUESTION = 300


class Checklist(models.Model):
    """What a collection's checks share. A collection that never had any has none."""

    collection = models.OneToOneField(Collection, models.CASCADE, primary_key=True)
    # Goes up with each reason to run the checks again.
    revision = models.BigIntegerField(default=1)
    changed_at = models.DateTimeField(default=timezone.now)
    # The embedding model of the last run, "" for words, or None if it had not read everything.
    model = models.CharField(max_length=500, null=True)  # noqa: DJ001

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.pk)


class Check(models.Model):
    """A question that must keep finding its answer. Its words are the owner's, as a document's."""

    class State(models.TextChoices):
        NEW = "new"
        PASSING = "passing"
        # The answer is among the few that the bot would offer.
        UNSURE = "unsure"
        BROKEN = "broken"

    checklist = models.ForeignKey(Checklist, models.CASCADE, related_name="checks")
    question = models.CharField(max_length=MAX_QUESTION)
    # A passage's title, and a digest of its text: either may change, and it is still that answer.
    expected = models.TextField(blank=True)
    expected_digest = models.CharField(max_length=32, blank=True)
    # The same of the last run's best passage.
    found = models.TextField(blank=True)
    found_digest = models.CharField(max_length=32, blank=True)
    found_quote = models.TextField(blank=True)
    state = models.CharField(max_length=7, choices=State, default=State.NEW)
    broken_at = models.DateTimeField(null=True)
    # The checklist's, when this last ran.
    revision = models.BigIntegerField(default=0)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["checklist", "question"], name="chatweb_check_once")
        ]

    def __str__(self) -> str:
        return f"Check {self.pk}"
