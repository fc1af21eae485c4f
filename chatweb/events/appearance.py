"""What a browser may know about a client."""

from typing import Literal

from .blocks import InputMode, Wire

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
    # For a session's key: the id of the newest message that the site's server has posted.
    posted: str | None = None
