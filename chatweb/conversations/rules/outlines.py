"""What a list shows of a conversation."""

import re
from collections.abc import Sequence
from datetime import datetime

from chatweb.events.blocks import Attachment, Buttons
from chatweb.events.listing import ListedConversation
from chatweb.events.messages import Message

from .history import text_of

TITLE_CHARACTERS = 80
_MARKED = re.compile(r"^#+ |(?<!\w)(?:\*\*|`)|(?:\*\*|`)(?!\w)|!?\[([^\[\]]*)\]\([^\s()]*\)", re.M)


def outline(id: str, time: datetime, messages: Sequence[Message]) -> ListedConversation | None:
    """None if neither the visitor nor the site's server has said anything."""
    openers = [m for m in messages if m.role == "user"] or [m for m in messages if m.posted]
    if not openers:
        return None
    # Such as "I agree", which would head every conversation.
    offered = (b for m in messages for b in m.blocks if isinstance(b, Buttons) and b.transient)
    labels = {button.label for block in offered for button in block.buttons}
    opener = next((m for m in openers if text_of(m) not in labels), openers[0])
    newest = next((m for m in reversed(messages) if m.role != "user"), None)
    return ListedConversation(
        id, _title(opener), time, newest.id if newest else None, bool(newest and newest.posted)
    )


def _title(message: Message) -> str:
    files = (block.name for block in message.blocks if isinstance(block, Attachment))
    text = _MARKED.sub(r"\1", text_of(message)[:2000]) if message.posted else text_of(message)
    title = " ".join((text or ", ".join(files)).split())
    return title if len(title) <= TITLE_CHARACTERS else f"{title[: TITLE_CHARACTERS - 1].rstrip()}…"
