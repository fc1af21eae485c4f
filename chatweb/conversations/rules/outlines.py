"""What a list shows of a conversation."""

import re
from collections.abc import Sequence
from datetime import datetime

from chatweb.events.blocks import Attachment, Buttons
from chatweb.events.listing import ListedConversation
from chatweb.events.messages import Message

from .history import is_notice, text_of

TITLE_CHARACTERS = 80
_MARKED = re.compile(r"^#+ |(?<!\w)(?:\*\*|`)|(?:\*\*|`)(?!\w)|!?\[([^\[\]]*)\]\([^\s()]*\)", re.M)


def outline(id: str, time: datetime, messages: Sequence[Message]) -> ListedConversation | None:
    """None if only a bot has said anything."""
    if (title := first_words(messages)) is None:
        return None
    newest = next((m for m in reversed(messages) if m.role != "user" and not is_notice(m)), None)
    unprompted = bool(newest and (newest.posted or newest.staff))
    return ListedConversation(id, title, time, newest.id if newest else None, unprompted)


def first_words(messages: Sequence[Message]) -> str | None:
    openers = [m for m in messages if m.role == "user"]
    if not (openers := openers or [m for m in messages if m.posted or m.staff]):
        return None
    # Such as "I agree", which would head every conversation.
    offered = (b for m in messages for b in m.blocks if isinstance(b, Buttons) and b.transient)
    labels = {button.label for block in offered for button in block.buttons}
    return _title(next((m for m in openers if text_of(m) not in labels), openers[0]))


def _title(message: Message) -> str:
    files = (block.name for block in message.blocks if isinstance(block, Attachment))
    text = text_of(message)
    text = text if message.role == "user" else _MARKED.sub(r"\1", text[:2000])
    title = " ".join((text or ", ".join(files)).split())
    return title if len(title) <= TITLE_CHARACTERS else f"{title[: TITLE_CHARACTERS - 1].rstrip()}…"
