"""The events, and the body that tells of one."""

from datetime import datetime
from typing import Any, get_args

import msgspec

from chatweb.conversations.rules.happenings import Kind
from chatweb.conversations.storage.signals import Announcement, Subject

# A new kind of happening is an event without more ado.
EVENTS: tuple[str, ...] = get_args(Kind)
TEST = "webhook.test"
# Any other field is taken to hold what someone said.
_WORDLESS = {"messageId", "role", "status", "by", "agent", "rating", "thumb"}


class Event(msgspec.Struct):
    type: str
    timestamp: datetime
    data: dict[str, Any]


def describe(subject: Subject, announcement: Announcement) -> Event:
    about = {
        "clientId": subject.client,
        "sessionId": subject.session,
        "tag": subject.tag,
        "conversationId": subject.conversation,
        "inboxId": subject.case,
    }
    return Event(announcement.kind, announcement.time, about | announcement.data)


def has_words(announcement: Announcement) -> bool:
    return any(value for name, value in announcement.data.items() if name not in _WORDLESS)
