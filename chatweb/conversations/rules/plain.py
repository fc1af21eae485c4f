"""A conversation as a text file for its visitor."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import tzinfo

from chatweb.events import blocks
from chatweb.events.messages import Message
from chatweb.vendors.loose import without_tags

ROLE_WORDS = {"user": "you", "agent": "agent"}


def transcript(
    title: str, messages: Iterable[Message], words: Mapping[str, str], zone: tzinfo
) -> str:
    parts = [f"{title} ({zone})"]
    for message in messages:
        if lines := [line for block in message.blocks for line in _lines(block, words) if line]:
            who = words[ROLE_WORDS.get(message.role, "assistant")]
            name = message.author.name if message.author else ""
            time = message.time.astimezone(zone)
            parts.append("\n".join([f"[{time:%Y-%m-%d %H:%M}] {name or who}:", *lines]))
    return "\n\n".join(parts) + "\n"


def _lines(block: blocks.Block, words: Mapping[str, str]) -> Iterator[str]:
    """Reasoning, tool calls and events for the page were not said, and are left out."""
    match block:
        case blocks.Text():
            yield without_tags(block.text) if block.format == "html" else block.text
        case blocks.Attachment():
            yield f"[{block.name}]"
        case blocks.Image():
            yield _link(block.alt, block.url)
        case blocks.Video() | blocks.Audio() | blocks.File():
            yield _link(block.title, block.url)
        case blocks.Buttons():
            yield from _buttons(block.buttons)
        case blocks.Confirmation():
            yield f"{words['confirmTitle']}: {block.tool}"
        case blocks.Card():
            yield from (block.title, block.text)
            yield from _buttons([*filter(None, [block.action]), *block.buttons])
        case blocks.Carousel():
            yield from (line for card in block.cards for line in _lines(card, words))
        case blocks.List():
            yield from (line for card in block.items for line in _lines(card, words))
            yield from _buttons(block.buttons)
        case blocks.Location():
            place = block.place
            yield f"{block.title or place.label} ({place.latitude}, {place.longitude})".lstrip()
        case blocks.Sources():
            yield f"{words['sources']}:"
            yield from (f"- {_link(source.title, source.url)}" for source in block.items)
        case blocks.Notice():
            yield words[block.code]


def _buttons(buttons: Iterable[blocks.Button]) -> Iterator[str]:
    return (f"- {text}" for button in buttons if (text := _link(button.label, button.url)))


def _link(label: str, url: str) -> str:
    return f"{label} <{url}>".lstrip() if url else label
