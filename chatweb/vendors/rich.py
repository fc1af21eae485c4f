"""Reads a message that a bot's author writes as JSON: text, media, buttons, a form, a handoff."""

from collections.abc import Iterator
from typing import Any

from chatweb.events import blocks
from chatweb.events.forms import read_form
from chatweb.events.outputs import Output, PersonWanted, Trouble

from .base import Context
from .errors import VendorError
from .loose import Json, mapping, mappings, text

__all__ = ["buttons", "read", "sources"]

_MEDIA: dict[str, type[blocks.Image | blocks.Video | blocks.Audio]] = {
    "image": blocks.Image,
    "video": blocks.Video,
    "audio": blocks.Audio,
}


def read(message: Json, context: Context) -> Iterator[Output]:
    """Other keys are skipped, and never reach the browser."""
    if said := text(message.get("text")).strip():
        yield blocks.Text(said, "markdown")
    if image := text(message.get("image")):
        yield blocks.Image(image)
    yield from _attachment(message.get("attachment"))
    cited = mappings(message.get("sources"))
    yield from sources([(text(item.get("title")), text(item.get("url"))) for item in cited])
    yield from buttons(message.get("buttons") or message.get("quick_replies"))
    if form := message.get("form"):
        try:
            yield read_form(form)
        except ValueError as error:
            raise VendorError("bad_reply", f"The bot's form cannot be shown: {error}") from None
    if message.get("handoff") is True:
        off = Trouble("The bot asked for a person, but the client has handoff off.")
        yield PersonWanted() if context.can_hand_off else off


def buttons(values: Any) -> Iterator[blocks.Buttons]:
    """Each is a text to send, or `{title, payload}`, or `{title, url}`. Links are never spent."""
    links, choices = [], []
    for value in values if isinstance(values, list) else ():
        button = mapping(value) or {"title": value}
        title = text(button.get("title"))
        if url := text(button.get("url")):
            links.append(blocks.Button(title, url))
        elif title:
            choices.append(blocks.Choice(title, payload=text(button.get("payload")) or title))
    if links:
        yield blocks.Buttons(links)
    if choices:
        yield blocks.Buttons(choices, transient=True)


def sources(found: list[tuple[str, str]]) -> Iterator[blocks.Sources]:
    """From titles and addresses, which repeat when several passages are of one document."""
    items = [
        blocks.Source(title or url, url) for title, url in dict.fromkeys(found) if title or url
    ]
    if items:
        yield blocks.Sources(items)


def _attachment(value: Any) -> Iterator[blocks.Block]:
    payload = mapping(mapping(value).get("payload"))
    if url := text(value) or text(payload.get("src") or payload.get("url")):
        kind = _MEDIA.get(text(mapping(value).get("type")), blocks.File)
        yield kind(url, text(payload.get("title")))
