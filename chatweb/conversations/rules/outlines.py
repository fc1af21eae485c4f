"""What a list shows of a conversation."""

from collections.abc import Sequence
from datetime import datetime

from chatweb.events.blocks import Attachment
from chatweb.events.listing import ListedConversation
from chatweb.events.messages import Message

from .history import text_of

TITLE_CHARACTERS = 80


def outline(id: str, time: datetime, messages: Sequence[Message]) -> ListedConversation | None:
    """None if neither the visitor nor the site's server has said anything."""
    openers = [m for m in messages if m.role == "user"] or [m for m in messages if m.posted]
    if not openers:
        return None
    newest = next((m for m in reversed(messages) if m.role != "user"), None)
    return ListedConversation(
        id, _title(openers[0]), time, newest.id if newest else None, bool(newest and newest.posted)
    )


def _title(message: Message) -> str:
    files = (block.name for block in message.blocks if isinstance(block, Attachment))
    title = " ".join((text_of(message) or ", ".join(files)).split())
    return title if len(title) <= TITLE_CHARACTERS else f"{title[: TITLE_CHARACTERS - 1].rstrip()}…"
