"""A message as plain words, for the transcript page and the exports."""

from collections.abc import Iterator

from chatweb import locales
from chatweb.conversations.rules.history import text_of
from chatweb.conversations.rules.records import Entry
from chatweb.events import blocks
from chatweb.events.messages import Message

# The widget's own words for these speak to the visitor.
_NOTICES = {"personLeft": "Handed back to the bot", "personClosed": "Closed by staff"}
_ROLES = {"user": "Visitor", "bot": "Bot", "agent": "Agent", "system": "Notice"}


def summary(message: Message) -> str:
    return "\n".join(filter(None, [text_of(message), *_other_blocks(message)]))


def speaker(message: Message) -> str:
    role = "Staff" if message.staff and message.role != "system" else _ROLES[message.role]
    name = message.author.name if message.author else ""
    return f"{name} ({role.lower()})" if name else role


def comment(entry: Entry) -> str:
    return entry.backstage.comment if entry.backstage else ""


def _other_blocks(message: Message) -> Iterator[str]:
    for block in message.blocks:
        if isinstance(block, blocks.Notice):
            words = _NOTICES.get(block.code) or locales.strings("en")[block.code]
            yield words.replace("{name}", block.name)
        elif isinstance(block, blocks.Confirmation):
            yield f"[confirmation {block.tool}]"
            yield block.description
            yield from (f"{argument.name}: {argument.value}" for argument in block.arguments)
        elif isinstance(block, blocks.Form):
            yield f"[form {block.title}".rstrip() + "]"
            yield from (f"- {field.label}" for field in block.fields)
        elif not isinstance(block, blocks.Text):
            label = getattr(block, "name", "") or getattr(block, "title", "")
            yield f"[{block.__struct_config__.tag} {label}".rstrip() + "]"
