"""Staff's copy of a conversation. They read nothing else, and the visitor never reads this."""

from typing import Any

import msgspec
from django.conf import settings
from django.db import models
from django.db.models import Exists, F, OuterRef, Q
from django.utils import timezone

from chatweb import crypto
from chatweb.clients.models import ChatClient, Session
from chatweb.events.client_frames import Page
from chatweb.events.messages import WITH_STAFF

STATUSES = {
    "bot": "With the bot",
    "waiting": "Waiting",
    "human": "With a person",
    "closed": "Closed",
}


class Details(msgspec.Struct, omit_defaults=True):
    # The first words.
    title: str = ""
    language: str = ""
    timezone: str = ""
    page: Page | None = None
    profile: dict[str, Any] = {}
    # The visitor's, for unread replies.
    address: str = ""
    # What they wrote with their rating.
    comment: str = ""
    # Labels and answers of the form before the chat.
    answers: list[tuple[str, str]] = []


class CaseQuerySet(models.QuerySet["Case"]):
    def readable(self) -> "CaseQuerySet":
        """Without those that are only waiting to be erased."""
        now = timezone.now()
        allowed = Q(shared=True) | Q(reviewed_since=F("client__review_since"))
        kept = Q(status__in=WITH_STAFF) | Q(kept_until__gt=now)
        kept |= Q(kept_until=None, session__expires_at__gt=now)
        return self.filter(allowed, kept, revoked=False)


class Case(models.Model):
    # The conversation's, unless the visitor has cleared that: no id ever names two cases.
    id = models.UUIDField(primary_key=True, editable=False)
    conversation = models.UUIDField(db_index=True)
    # The visitor still has that conversation, and so sees what staff write.
    live = models.BooleanField(default=True)
    client = models.ForeignKey(
        ChatClient, models.DO_NOTHING, db_constraint=False, db_index=False, related_name="cases"
    )
    # Its id stays when the session is gone.
    session = models.ForeignKey(
        Session, models.DO_NOTHING, db_constraint=False, null=True, related_name="+"
    )
    tag = models.CharField(max_length=255, blank=True, db_index=True)
    sealed_details = models.BinaryField(default=b"")

    status = models.CharField(max_length=7, choices=STATUSES, default="bot")
    # None for an author who speaks through the API.
    agent = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.DO_NOTHING,
        db_constraint=False,
        db_index=False,
        null=True,
        related_name="+",
    )
    agent_name = models.CharField("agent", max_length=200, blank=True)
    # Since when the visitor has been owed a reply from staff.
    waiting_since = models.DateTimeField(null=True)
    rating = models.BooleanField(null=True)

    # Staff have taken part, and so may read those lines whatever the client's history is.
    shared = models.BooleanField(default=False)
    # The client's `review_since`, if there are lines that only review lets staff read.
    reviewed_since = models.DateTimeField(null=True)
    created_at = models.DateTimeField(default=timezone.now)
    active_at = models.DateTimeField(default=timezone.now)
    # Without it, the case goes with its session. While staff have it, it stays in any case.
    kept_until = models.DateTimeField(null=True, db_index=True)
    revoked = models.BooleanField(default=False)

    # Goes up with each change.
    revision = models.IntegerField(default=0)
    # These are positions of messages.
    length = models.IntegerField(default=0)
    read_below = models.IntegerField(default=0)
    mailed_below = models.IntegerField(default=0)

    objects = CaseQuerySet.as_manager()

    class Meta:
        verbose_name = "conversation"
        default_permissions = []
        permissions = [("answer_case", "Can answer in the inbox")]
        constraints = [
            models.UniqueConstraint(
                fields=["conversation"], condition=Q(live=True), name="chatweb_one_live_case"
            )
        ]
        indexes = [
            models.Index(fields=["active_at"], name="chatweb_case_active"),
            models.Index(fields=["status", "active_at"], name="chatweb_case_status"),
            models.Index(fields=["client", "active_at"], name="chatweb_case_client"),
        ]

    def __str__(self) -> str:
        return str(self.pk)

    @property
    def details(self) -> Details:
        return crypto.unseal(self.sealed_details, Details) if self.sealed_details else Details()

    @details.setter
    def details(self, details: Details) -> None:
        self.sealed_details = crypto.seal(details)

    @property
    def with_staff(self) -> bool:
        return self.status in WITH_STAFF

    def readable_lines(self) -> "models.QuerySet[Line]":
        """In order. A note has the position of the message that follows it."""
        return self.lines.filter(_allowed(self.client)).order_by("position", "-note", "pk")


class LineQuerySet(models.QuerySet["Line"]):
    def readable(self, client: ChatClient) -> "LineQuerySet":
        """The `readable_lines` of all the client's readable cases."""
        cases = Case.objects.readable().filter(pk=OuterRef("case"), client=client)
        return self.filter(_allowed(client), Exists(cases))


def _allowed(client: ChatClient) -> Q:
    since = client.review_since
    return Q(shared=True) | Q(time__gte=since) if since else Q(shared=True)


class Line(models.Model):
    """A message, or a note by staff."""

    # The flags of `missed`.
    UNANSWERED, THUMBED_DOWN = 1, 2

    case = models.ForeignKey(Case, models.CASCADE, related_name="lines", db_index=False)
    # Of the message's id.
    digest = models.BigIntegerField()
    position = models.IntegerField()
    time = models.DateTimeField()
    note = models.BooleanField(default=False)
    shared = models.BooleanField(default=False)
    # The case's, when this last changed.
    revision = models.IntegerField()
    sealed_entry = models.BinaryField()

    # These may be null so that SQLite could add them without copying the table.
    missed = models.SmallIntegerField(null=True, db_default=0)
    # What `missed` was when staff dealt with it.
    settled = models.SmallIntegerField(null=True, db_default=0)
    # The case's client while `missed` is set, so that one index finds a client's latest.
    missed_by = models.UUIDField(null=True)
    # Of a question that was missed. It gives the words away, so it stays and goes with them.
    sealed_vector = models.BinaryField(null=True)

    objects = LineQuerySet.as_manager()

    class Meta:
        default_permissions = []
        constraints = [models.UniqueConstraint(fields=["case", "digest"], name="chatweb_line_once")]
        indexes = [
            models.Index(
                fields=["missed_by", "time"],
                condition=Q(missed_by__isnull=False),
                name="chatweb_line_missed",
            )
        ]

    def __str__(self) -> str:
        return f"{self.case_id} #{self.position}"


class Term(models.Model):
    """That a word occurs in a case, by a digest that takes the secret key to make."""

    case = models.ForeignKey(Case, models.CASCADE, related_name="terms")
    digest = models.BigIntegerField()

    class Meta:
        default_permissions = []
        constraints = [models.UniqueConstraint(fields=["digest", "case"], name="chatweb_term_once")]

    def __str__(self) -> str:
        return str(self.digest)
