import hashlib
import uuid
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator, URLValidator
from django.db import models
from django.utils import timezone

from chatweb import locales
from chatweb.clients import office_hours as hours
from chatweb.clients import validators
from chatweb.events.blocks import Form, InputMode
from chatweb.events.forms import read_form
from chatweb.events.messages import Away

from .gateway import Gateway

DEFAULT_COLOR = "#4f46e5"
# Every visitor's browser is sent them all.
MAX_TEASERS = 20


def _limit(help_text: str) -> "models.IntegerField[int | None, int | None]":
    bounds = [MinValueValidator(1), MaxValueValidator(2**31 - 1)]
    return models.IntegerField(null=True, blank=True, validators=bounds, help_text=help_text)


class ChatClient(models.Model):
    """A chat's look, limits and gateway."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=200, help_text="Visitors see it, unless there is a title.")
    gateway = models.ForeignKey(Gateway, models.CASCADE, related_name="clients")
    fallback_gateway = models.ForeignKey(
        Gateway,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="fallback_clients",
        help_text="Answers when the gateway fails before it has shown anything.",
    )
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
    # Of the uploaded `Logo`, if there is one.
    logo_digest = models.CharField(max_length=16, default="", db_default="", editable=False)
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
    custom_styles = models.TextField(
        blank=True, max_length=200_000, help_text="CSS for the inside of the chat."
    )
    custom_scripts = models.TextField(
        blank=True,
        max_length=200_000,
        help_text="JavaScript for the talk page, where it can use window.chatweb.",
    )
    debug = models.BooleanField(
        default=False, help_text="Shows every visitor the events, timings and tool details."
    )

    input_modes = models.JSONField(default=list, blank=True)
    # The form before the chat, as `read_form` takes it.
    form = models.JSONField(null=True, blank=True, validators=[validators.form])
    allow_thinking = models.BooleanField(
        "offer deep thinking", default=False, help_text="For a model that can reason."
    )
    allow_research = models.BooleanField(
        "offer research",
        default=False,
        help_text="For a model that can call tools, with a collection or a SearXNG server.",
    )
    allow_conversations = models.BooleanField(
        "offer several conversations",
        default=False,
        help_text="Visitors can start a new one and go back to earlier ones.",
    )
    allow_feedback = models.BooleanField(
        "offer thumbs",
        default=False,
        help_text="Puts thumbs, Copy and Ask again under replies.",
    )
    allow_page_context = models.BooleanField(
        "tell the bot the page",
        default=False,
        help_text="Its address, without query or fragment, and its title.",
    )
    allow_voice = models.BooleanField(
        "offer dictation and reading aloud",
        default=False,
        help_text="Some browsers send the sound, or the text, to their maker.",
    )
    history = models.CharField(
        max_length=7,
        default="private",
        choices={
            "private": "Private: encrypted, and shown to no staff",
            "none": "None: held in memory only",
            "review": "Review: staff may read it, and visitors are told",
        },
    )
    # Messages from before this were written under a promise of privacy.
    review_since = models.DateTimeField(null=True, editable=False)

    retention_days = models.PositiveSmallIntegerField(
        "days to keep chats",
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(3650)],
        help_text="What staff may read is kept this long after its last message, even if the "
        "visitor clears it, and visitors are told. Empty means as long as the visitor has it.",
    )

    allow_handoff = models.BooleanField(
        "offer a person",
        default=False,
        db_default=False,
        help_text="Adds “Talk to a person”, which leads to the inbox.",
    )
    agents = models.ManyToManyField(
        settings.AUTH_USER_MODEL, blank=True, related_name="chatweb_clients"
    )
    wait_seconds = models.PositiveIntegerField(
        "patience, in seconds",
        default=180,
        db_default=180,
        validators=[MinValueValidator(1), MaxValueValidator(86_400)],
        help_text="With no reply by then, staff are mailed and the visitor can leave an address.",
    )
    alert_addresses = models.JSONField("also alert", default=list, blank=True)
    office_hours = models.JSONField(default=list, blank=True, validators=[hours.validate])
    time_zone = models.CharField(
        max_length=64, default="UTC", db_default="UTC", validators=[validators.time_zone]
    )

    messages_per_hour = _limit("For each tag, or each session without one. Empty means 1,000.")
    messages_per_hour_per_address = _limit(
        "For anonymous visitors. Empty means the limit above if that is set, or else 300."
    )
    messages_per_day = _limit("For all visitors together, from midnight UTC. Empty means no cap.")
    max_messages = _limit("In one conversation, replies included. Empty means 5,000.")
    user_input_max_tokens = _limit("In one message, estimated at four bytes a token.")

    # When its script tag was first loaded on a site, and that site's origin.
    tag_seen_at = models.DateTimeField(null=True, editable=False)
    tag_seen_on = models.CharField(max_length=300, default="", db_default="", editable=False)

    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        verbose_name = "client"
        ordering = ["created_at"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        reviewed = self.history == "review"
        self.review_since = (self.review_since or timezone.now()) if reviewed else None
        super().save(*args, **kwargs)

    @property
    def active_input_modes(self) -> list[InputMode]:
        return list(self.input_modes) if self.gateway.has("attachments") else []

    @property
    def switches(self) -> list[Literal["think", "research"]]:
        gateway = self.gateway
        can_search = gateway.collection_id or any(
            map(gateway.parameters.get, ("knowledgeCollections", "searxngAddress"))
        )
        offered: dict[Literal["think", "research"], bool] = {
            "think": self.allow_thinking,
            "research": self.allow_research and bool(can_search),
        }
        return [name for name, wanted in offered.items() if wanted and gateway.has(name)]

    @property
    def title(self) -> str:
        return self.page_title or self.name

    @property
    def is_live_chat(self) -> bool:
        """It has no bot."""
        return self.gateway.has("staffed")

    @property
    def hands_off(self) -> bool:
        return self.allow_handoff or self.is_live_chat

    @property
    def fallback(self) -> Gateway | None:
        distinct = self.fallback_gateway_id not in (None, self.gateway_id)
        return self.fallback_gateway if distinct else None

    def fallback_problem(self) -> str:
        if self.fallback_gateway_id and self.fallback_gateway_id == self.gateway_id:
            return "Choose another gateway than the client's own."
        if self.fallback and self.fallback.has("staffed"):
            return "Choose a bot. To offer a person when the bot fails, turn handoff on."
        return ""

    @property
    def form_before_chat(self) -> Form | None:
        return read_form(self.form) if self.form else None

    def away(self, at: datetime | None = None) -> Away | None:
        return hours.parse(self.office_hours).away(at or timezone.now(), ZoneInfo(self.time_zone))

    def words(self, language: str) -> dict[str, str]:
        """The widget's, for a visitor who reads that language."""
        chosen = locales.choose([language, self.language_code])
        return locales.strings("en") | locales.strings(chosen) | dict(self.strings)

    def admits(self, anonymous: bool) -> bool:
        return self.allow_anonymous or not anonymous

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


class Teaser(models.Model):
    """A line beside the launcher that invites the visitor to chat."""

    client = models.ForeignKey(ChatClient, models.CASCADE, related_name="teasers")
    text = models.CharField(max_length=300, help_text="Shown beside the button, once.")
    pages = models.CharField(
        max_length=500,
        blank=True,
        validators=[validators.pages],
        help_text="Like /pricing or https://shop.example/shoes/*, with spaces between several. "
        "Empty means every page.",
    )
    delay = models.PositiveSmallIntegerField(
        default=10, validators=[MaxValueValidator(3600)], help_text="Seconds on that page."
    )

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.text

    @property
    def digest(self) -> str:
        """Names it by its text, so that saving the client does not show it again."""
        return hashlib.sha256(self.text.encode()).hexdigest()[:12]


def _matches(origin: str, allowed: str) -> bool:
    scheme, wildcard, domain = allowed.partition("*")
    return origin.startswith(scheme) and origin.endswith(domain) if wildcard else origin == allowed
