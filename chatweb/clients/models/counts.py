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
    good_ratings = models.BigIntegerField(default=0)
    bad_ratings = models.BigIntegerField(default=0)
    comments = models.BigIntegerField(default=0, db_default=0)
    input_tokens = models.BigIntegerField(default=0)
    output_tokens = models.BigIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["client", "day"], name="chatweb_client_day")]

    def __str__(self) -> str:
        return str(self.day)
