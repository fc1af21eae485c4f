"""What the owner's own systems may want to hear of."""

from datetime import datetime
from typing import Any, Literal, NamedTuple

from django.utils import timezone

from chatweb.events.blocks import Attachment
from chatweb.events.messages import Message

from .history import text_of

Kind = Literal[
    "conversation.started",
    "conversation.closed",
    "message.created",
    "handoff.requested",
    "handoff.taken",
    "handoff.released",
    "feedback.given",
    "form.submitted",
]


class Happening(NamedTuple):
    kind: Kind
    time: datetime
    # Never anything that was said.
    facts: dict[str, Any]
    # These go only where staff may read the chat, or with `for_staff` were meant for them.
    words: dict[str, Any]
    for_staff: bool = False


def of(kind: Kind, **facts: Any) -> Happening:
    return Happening(kind, timezone.now(), facts, {})


def message_created(message: Message) -> Happening:
    facts = {"messageId": message.id, "role": message.role, "status": message.status}
    words: dict[str, Any] = {"text": text_of(message)}
    if message.author:
        words["author"] = message.author.name
    if files := [block for block in message.blocks if isinstance(block, Attachment)]:
        words["files"] = [{"id": file.id, "name": file.name} for file in files]
    return Happening("message.created", timezone.now(), facts, words)


def feedback_given(comment: str, for_staff: bool = False, **facts: Any) -> Happening:
    return Happening("feedback.given", timezone.now(), facts, {"comment": comment}, for_staff)


def form_submitted(title: str, answers: dict[str, Any], before_chat: bool) -> Happening:
    """A form says that its answers go to the site."""
    words = {"title": title, "answers": answers}
    return Happening("form.submitted", timezone.now(), {"beforeChat": before_chat}, words, True)
