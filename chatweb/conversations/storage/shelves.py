"""Where a conversation's sealed parts lie.

Turning history off takes all messages out of the database, and turning it on again leaves those
where they are. So the volatile ones are always the first: all below `volatile_below`.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple
from uuid import UUID

import msgspec

from chatweb.conversations.models import StoredMessage
from chatweb.database import rows
from chatweb.events.transcript import Cursor

from . import volatile

HEAD = "head"
# The first release kept a volatile conversation as one value.
WHOLE = ""


class VolatileHead(NamedTuple):
    cursor: Cursor
    sealed: bytes
    start: int
    end: int


class Shelves(NamedTuple):
    conversation: UUID
    volatile_below: int

    def read(self, start: int, end: int = 2**31 - 1) -> dict[int, bytes]:
        """The entries that are there, by position and in order."""
        found = {}
        if held := range(start, min(end, self.volatile_below)):
            values = volatile.store().get(self._bag, map(str, held))
            found = {at: values[str(at)] for at in held if str(at) in values}
        if end > self.volatile_below:
            stored = rows.every(
                """SELECT position, sealed_entry FROM chatweb_conversations_storedmessage
                WHERE conversation_id = %s AND position >= %s AND position < %s
                ORDER BY position""",
                [self._bag, start, end],
            )
            found.update(stored)
        return found

    def write(self, entries: Mapping[int, bytes], head: VolatileHead | None = None) -> bool:
        """False if volatile entries that were written before have been lost."""
        held = {str(at): entry for at, entry in entries.items() if at < self.volatile_below}
        for position, entry in entries.items():
            if position >= self.volatile_below:
                rows.change(
                    """INSERT INTO chatweb_conversations_storedmessage
                    (conversation_id, position, sealed_entry) VALUES (%s, %s, %s)
                    ON CONFLICT (conversation_id, position)
                    DO UPDATE SET sealed_entry = excluded.sealed_entry""",
                    [self._bag, position, entry],
                )
        if head:
            held[HEAD] = msgspec.msgpack.encode(head)
        return not held or volatile.store().put(self._bag, held, self._names() if head else ())

    def read_volatile(self, with_entries: bool) -> tuple[VolatileHead, list[bytes]] | None:
        """The head and the tail that belongs to it, or None if any of that is lost."""
        store = volatile.store()
        found = store.get(self._bag, [HEAD, WHOLE])
        if HEAD not in found and WHOLE in found:
            cursor, sealed, entries = found[WHOLE]
            return VolatileHead(cursor, sealed, 0, len(entries)), entries
        while packed := found.get(HEAD):
            head = msgspec.msgpack.decode(packed, type=VolatileHead)
            names = [str(at) for at in range(head.start, head.end) if with_entries]
            # With the head again, which shows whether the owner has written meanwhile.
            found = store.get(self._bag, [HEAD, *names]) if names else found
            if found.get(HEAD) == packed:
                whole = all(name in found for name in names)
                return (head, [found[name] for name in names]) if whole else None
        return None

    @property
    def lost(self) -> bool:
        """For a conversation whose head is volatile."""
        return not any(volatile.store().holds(self._bag, name) for name in (HEAD, WHOLE))

    def take_off_disk(self) -> dict[int, bytes]:
        stored = StoredMessage.objects.filter(conversation=self.conversation)
        entries = {at: bytes(entry) for at, entry in stored.values_list("position", "sealed_entry")}
        stored.delete()
        return entries

    def empty_disk(self) -> None:
        StoredMessage.objects.filter(conversation=self.conversation).delete()

    def empty_volatile(self) -> None:
        volatile.store().drop(self._bag, self._names())

    @property
    def _bag(self) -> str:
        return self.conversation.hex

    def _names(self) -> Iterator[str]:
        yield from (HEAD, WHOLE)
        yield from map(str, range(self.volatile_below))
