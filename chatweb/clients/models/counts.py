"""What the reports are made from."""

from django.db import models

from .client import ChatClient


class DailyCount(models.Model):
    """What happened in a client's chats on one day (UTC): counts only, no content."""

    client = models.ForeignKey(ChatClient, models.CASCADE, related_name="daily_counts")
    day = models.DateField()
    conversations = models.BigIntegerField(default=0)
    messages = models.BigIntegerField(default=0)
    unanswered = models.BigIntegerField(default=0)
    errors = models.BigIntegerField(default=0)
    fallbacks = models.BigIntegerField(default=0, db_default=0)
    replies = models.BigIntegerField(default=0)
    reply_milliseconds = models.BigIntegerField(default=0)
    # Thumbs and ratings together. Only later releases have also counted them apart.
    good_ratings = models.BigIntegerField(default=0)
    bad_ratings = models.BigIntegerField(default=0)
    thumbs_up = models.BigIntegerField(default=0, db_default=0)
    thumbs_down = models.BigIntegerField(default=0, db_default=0)
    good_chats = models.BigIntegerField(default=0, db_default=0)
    bad_chats = models.BigIntegerField(default=0, db_default=0)
    comments = models.BigIntegerField(default=0, db_default=0)
    input_tokens = models.BigIntegerField(default=0)
    output_tokens = models.BigIntegerField(default=0)
    # Each conversation that began on this day is in one of these five heaps.
    confirmed = models.BigIntegerField(default=0, db_default=0)
    assumed = models.BigIntegerField(default=0, db_default=0)
    disliked = models.BigIntegerField(default=0, db_default=0)
    left_unanswered = models.BigIntegerField(default=0, db_default=0)
    handed_over = models.BigIntegerField(default=0, db_default=0)
    # Requests for a person, those that got a reply, and how long these waited for it.
    person_requests = models.BigIntegerField(default=0, db_default=0)
    person_replies = models.BigIntegerField(default=0, db_default=0)
    person_milliseconds = models.BigIntegerField(default=0, db_default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["client", "day"], name="chatweb_client_day")]

    def __str__(self) -> str:
        return str(self.day)


class DailyTokens(models.Model):
    """One gateway's part of a day's tokens, so that each costs its own price."""

    client = models.ForeignKey(ChatClient, models.CASCADE, related_name="+", db_index=False)
    day = models.DateField()
    # No foreign key: the count outlasts the gateway.
    gateway = models.UUIDField()
    input_tokens = models.BigIntegerField(default=0)
    output_tokens = models.BigIntegerField(default=0)

    class Meta:
        default_permissions = ()
        verbose_name_plural = "daily tokens"
        constraints = [
            models.UniqueConstraint(fields=["client", "day", "gateway"], name="chatweb_day_gateway")
        ]

    def __str__(self) -> str:
        return str(self.day)


class DailyDocumentUse(models.Model):
    """How many of a day's answers rested on one document."""

    client = models.ForeignKey(ChatClient, models.CASCADE, related_name="+", db_index=False)
    day = models.DateField()
    # No foreign key: the count outlasts the document.
    document = models.UUIDField()
    answers = models.BigIntegerField(default=0)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                fields=["client", "day", "document"], name="chatweb_day_document"
            )
        ]

    def __str__(self) -> str:
        return str(self.day)
