"""What a browser may know about a client."""

from typing import Literal

from .blocks import Form, InputMode, Wire
from .messages import Away

Theme = Literal["auto", "light", "dark"]


class Suggestion(Wire):
    label: str
    prompt: str


class Teaser(Wire):
    id: str
    text: str
    # Patterns of addresses; none means every page.
    pages: list[str]
    delay: int


class Palette(Wire):
    """The owner's colour, with shades that are readable on it and on both themes."""

    accent: str
    on_accent: str
    on_light: str
    on_dark: str


class Staffing(Wire):
    """The way to a person."""

    # There is no bot: every message goes to staff.
    live: bool = False
    # Staff may read chats anyway, so asking discloses nothing.
    reviewed: bool = False
    away: Away | None = None


class Appearance(Wire):
    client_id: str
    title: str
    palette: Palette
    theme: Theme
    language: str
    # What the visitor reads, even if the widget has no words in it. Vendors may have.
    visitor_language: str
    # Only those that differ from English, which the widget carries.
    strings: dict[str, str]
    max_input_chars: int
    right_to_left: bool = False
    logo_url: str = ""
    suggestions: list[Suggestion] = []
    teasers: list[Teaser] = []
    image_hosts: list[str] = []
    custom_styles: str = ""
    debug: bool = False
    input_modes: list[InputMode] = []
    switches: list[Literal["think", "research"]] = []
    conversations: bool = False
    feedback: bool = False
    page_context: bool = False
    voice: bool = False
    # To be answered before the first message.
    form: Form | None = None
    handoff: Staffing | None = None
    # For how long staff keep what they may read, even if the visitor clears it.
    retention_days: int = 0
    # For a session's key: the id of the newest message from the site's server or staff.
    posted: str | None = None
