"""For the parts above conversations. Each is sent inside the transaction that causes it."""

from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID

from django.dispatch import Signal

from chatweb.conversations.rules.happenings import Kind


class Subject(NamedTuple):
    client: UUID
    session: UUID | None
    tag: str
    conversation: UUID
    # None where staff may not read it.
    case: UUID | None


class Announcement(NamedTuple):
    kind: Kind
    time: datetime
    # Ready for JSON. It holds what was said only where staff may read that.
    data: dict[str, Any]


# With `subject` and `announcements`.
happened = Signal()
# With `case`: its visitor is owed a reply from now on.
began_waiting = Signal()
# With `case`: it has an address, and perhaps replies that are neither read nor mailed.
may_owe_mail = Signal()
# With `tag` and `clients`, a list of ids or None for all.
tag_erased = Signal()
