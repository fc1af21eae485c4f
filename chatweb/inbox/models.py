from django.db import models
from django.db.models import Q

from chatweb.clients.models import ChatClient
from chatweb.events.client_frames import MAX_MESSAGE_CHARACTERS


class SavedReply(models.Model):
    short = models.SlugField(
        "short name",
        allow_unicode=True,
        db_index=False,
        help_text="In the inbox, type / and this to insert the reply.",
    )
    text = models.TextField(max_length=MAX_MESSAGE_CHARACTERS, help_text="Markdown.")
    client = models.ForeignKey(ChatClient, models.CASCADE, null=True, blank=True, related_name="+")

    class Meta:
        verbose_name_plural = "saved replies"
        ordering = ["short"]
        constraints = [
            models.UniqueConstraint(fields=["client", "short"], name="chatweb_reply_once"),
            models.UniqueConstraint(
                fields=["short"],
                condition=Q(client=None),
                name="chatweb_common_reply_once",
                violation_error_message="A reply for all clients already has this short name.",
            ),
        ]

    def __str__(self) -> str:
        return f"/{self.short}"
