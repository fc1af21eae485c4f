"""The messages that have left the tail."""

import hashlib
from collections.abc import Iterable
from uuid import UUID

from chatweb import crypto
from chatweb.conversations.models import Conversation, Handle
from chatweb.conversations.rules.records import Entry
from chatweb.conversations.rules.tail import Stretch
from chatweb.database import rows

from .shelves import Shelves


def index(conversation: UUID, leaving: Iterable[tuple[int, Entry]]) -> None:
    handles = [
        Handle(conversation_id=conversation, digest=digest(name), position=position)
        for position, entry in leaving
        for name in (entry.message.id, *(entry.backstage.offers if entry.backstage else ()))
    ]
    Handle.objects.bulk_create(handles, ignore_conflicts=True)


def drop_index(conversation: UUID) -> None:
    Handle.objects.filter(conversation=conversation).delete()


def position_of(conversation: UUID, name: str) -> int | None:
    """Of the message that has this id, or a button with this id."""
    found = rows.first(
        """SELECT position FROM chatweb_conversations_handle
        WHERE conversation_id = %s AND digest = %s""",
        [conversation.hex, digest(name)],
    )
    return found[0] if found else None


def recall(conversation: UUID, name: str) -> tuple[int, Entry] | None:
    position = position_of(conversation, name)
    if position is None or (shelves := _shelves(conversation)) is None:
        return None
    sealed = shelves.read(position, position + 1).get(position)
    return (position, crypto.unseal(sealed, Entry)) if sealed else None


def before(conversation: UUID, epoch: str, end: int, count: int, size: int) -> Stretch | None:
    """Up to `count` entries that end before `end`, and about `size` bytes of them at most.

    Its start is 0 if there are none before them. None if the epoch is over.
    """
    while shelves := _shelves(conversation, epoch=epoch):
        start, step = end, 4
        sealed: list[bytes] = []
        while start and len(sealed) < count and sum(map(len, sealed)) < size:
            wanted = range(max(start - min(step, count - len(sealed)), 0), start)
            found = shelves.read(wanted.start, wanted.stop)
            sealed[:0] = found.values()
            # Where volatile ones have been lost, the history begins.
            start = wanted.start if len(found) == len(wanted) else 0
            # Sizes are not known beforehand, so what has been read is the guide.
            used = sum(map(len, sealed)) or 1
            step = min(4 * step, (size - used) * len(sealed) // used + 1)
        if shelves == _shelves(conversation, epoch=epoch):
            return Stretch(start, [crypto.unseal(s, Entry) for s in sealed], [*map(len, sealed)])
    return None


def _shelves(conversation: UUID, **conditions: str) -> Shelves | None:
    found = Conversation.objects.filter(pk=conversation, **conditions)
    return next(
        (Shelves(conversation, below) for (below,) in found.values_list("volatile_below")), None
    )


def digest(name: str) -> int:
    """Ids may be the widget's choice, and so could hold text."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)
