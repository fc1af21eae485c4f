"""A conversation as a text file for its visitor."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import tzinfo

from chatweb.events import blocks
from chatweb.events.messages import Message
from chatweb.vendors.loose import without_tags

from .history import is_notice

ROLE_WORDS = {"user": "you", "agent": "agent"}
# As the sanitiser writes them.
_TAG = re.compile(r'<(/?(?:a|img|li|ol|sup|ul))((?: \w+="[^"]*")*)>')
_ATTRIBUTE = re.compile(r' (\w+)="([^"]*)"')


def transcript(
    title: str, messages: Iterable[Message], words: Mapping[str, str], zone: tzinfo
) -> str:
    parts = [f"{title} ({zone})"]
    for message in messages:
        if lines := [line for block in message.blocks for line in _lines(block, words) if line]:
            who = words[ROLE_WORDS.get(message.role, "assistant")]
            name = message.author.name if message.author else ""
            time = message.time.astimezone(zone)
            speaker = " " if is_notice(message) else f" {name or who}:\n"
            parts.append(f"[{time:%Y-%m-%d %H:%M}]{speaker}" + "\n".join(lines))
    return "\n\n".join(parts) + "\n"


def _lines(block: blocks.Block, words: Mapping[str, str]) -> Iterator[str]:
    """Reasoning, tool calls and events for the page were not said, and are left out."""
    match block:
        case blocks.Text():
            yield without_tags(_spelled_out(block.text)) if block.format == "html" else block.text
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
            yield from (f"{argument.name}: {argument.value}" for argument in block.arguments)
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
        case blocks.Form():
            yield block.title
            yield from (f"- {field.label}" for field in block.fields)
        case blocks.Notice():
            yield words[block.code].replace("{name}", block.name)


def _spelled_out(html: str) -> str:
    """Adds as text what only the tags say: addresses, the marks of lists, and powers."""
    # For each open list, its next number or None.
    lists: list[int | None] = []
    href = ""

    def spell(match: re.Match[str]) -> str:
        nonlocal href
        found, words = dict(_ATTRIBUTE.findall(match[2])), ""
        match match[1]:
            case "a":
                href = found.get("href", "")
            case "/a" if href:
                words = f" <{href}>"
            case "img":
                words = _link(found.get("alt", ""), found.get("src", ""))
            case "sup":
                words = "^"
            case "ol" | "ul":
                lists.append(_number(found.get("start"), 1) if match[1] == "ol" else None)
            case "/ol" | "/ul":
                del lists[-1:]
            case "li" if lists and lists[-1] is not None:
                number = _number(found.get("value"), lists[-1])
                words, lists[-1] = f"{number}. ", number + 1
            case "li":
                words = "- "
        return match[0] + words.replace("<", "&lt;")

    # An item's first paragraph stays beside its mark.
    return _TAG.sub(spell, re.sub(r'(<li(?: value="\d+")?>)\s*<p>', r"\1", html))


def _number(value: str | None, default: int) -> int:
    return int(value) if value and re.fullmatch(r"-?[0-9]{1,9}", value) else default


def _buttons(buttons: Iterable[blocks.Button]) -> Iterator[str]:
    return (f"- {text}" for button in buttons if (text := _link(button.label, button.url)))


def _link(label: str, url: str) -> str:
    return f"{label} <{url}>".lstrip() if url else label
