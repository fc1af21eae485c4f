import uuid

from django.core.validators import MaxValueValidator, MinValueValidator, URLValidator
from django.db import models

from chatweb.clients import validators

from .gateway import Gateway

DEFAULT_COLOR = "#4f46e5"
_LIMIT = [MinValueValidator(1), MaxValueValidator(2**31 - 1)]


class ChatClient(models.Model):
    """A chat's look, limits and gateway."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=200, help_text="Visitors see it, unless there is a title.")
    gateway = models.ForeignKey(Gateway, models.CASCADE, related_name="clients")
    allow_anonymous = models.BooleanField(
        "allow anonymous visitors",
        default=False,
        help_text="Lets the script tag open sessions. Otherwise an access key is the only way in.",
    )
    allowed_frame_origins = models.JSONField("allowed sites", default=list, blank=True)

    page_title = models.CharField("title", max_length=200, blank=True)
    primary_color = models.CharField(
        "colour", max_length=7, default=DEFAULT_COLOR, validators=[validators.color]
    )
    logo_image_url = models.CharField(
        "logo address", max_length=2000, blank=True, validators=[URLValidator(["http", "https"])]
    )
    hello_label = models.CharField("greeting", max_length=500, blank=True)
    hello_sub_label = models.CharField("line under the greeting", max_length=2000, blank=True)
    text_area_placeholder = models.CharField("placeholder", max_length=500, blank=True)
    language_code = models.CharField("language", max_length=35, blank=True)
    theme = models.CharField(
        max_length=5,
        default="auto",
        choices={"auto": "Follow the visitor's device", "light": "Light", "dark": "Dark"},
    )
    strings = models.JSONField("own wording", default=dict, blank=True)
    image_hosts = models.JSONField(default=list, blank=True)
    input_modes = models.JSONField(default=list, blank=True)
    custom_styles = models.TextField(blank=True, max_length=200_000)
    custom_scripts = models.TextField(blank=True, max_length=200_000)
    debug = models.BooleanField(default=False)

    messages_per_hour = models.IntegerField(null=True, blank=True, validators=_LIMIT)
    max_messages = models.IntegerField(null=True, blank=True, validators=_LIMIT)
    user_input_max_tokens = models.IntegerField(null=True, blank=True, validators=_LIMIT)

    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name = "client"
        ordering = ["created_at"]

    def __str__(self) -> str:
        return self.name

    @property
    def title(self) -> str:
        return self.page_title or self.name

    def allows_origin(self, origin: str) -> bool:
        return not self.allowed_frame_origins or any(
            _matches(origin.lower(), allowed) for allowed in self.allowed_frame_origins
        )


class SuggestionButton(models.Model):
    client = models.ForeignKey(ChatClient, models.CASCADE, related_name="suggestion_buttons")
    label = models.CharField(max_length=200, help_text="Shown on the button.")
    prompt = models.CharField(max_length=8000, help_text="Sent when it is pressed.")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.label


class DailyCount(models.Model):
    """What happened in a client's chats on one day (UTC): counts only, no content."""

    client = models.ForeignKey(ChatClient, models.CASCADE, related_name="daily_counts")
    day = models.DateField()
    conversations = models.BigIntegerField(default=0)
    messages = models.BigIntegerField(default=0)
    errors = models.BigIntegerField(default=0)
    replies = models.BigIntegerField(default=0)
    reply_milliseconds = models.BigIntegerField(default=0)
    good_ratings = models.BigIntegerField(default=0)
    bad_ratings = models.BigIntegerField(default=0)
    input_tokens = models.BigIntegerField(default=0)
    output_tokens = models.BigIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["client", "day"], name="chatweb_client_day")]

    def __str__(self) -> str:
        return str(self.day)


def _matches(origin: str, allowed: str) -> bool:
    scheme, wildcard, domain = allowed.partition("*")
    return origin.startswith(scheme) and origin.endswith(domain) if wildcard else origin == allowed
