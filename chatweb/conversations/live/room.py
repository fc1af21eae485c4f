"""One conversation as one process sees it: the transcript, and the sockets that watch it."""

import time
from collections.abc import Iterator, Sequence
from typing import Protocol

import msgspec

from chatweb.conversations.rules.records import Entry
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.rules.tail import Tail
from chatweb.events.messages import Message, State
from chatweb.events.server_frames import Earlier, Event, ServerFrame, Snapshot
from chatweb.events.transcript import Cursor

REPLAY_EVENTS = 500
# Daphne refuses to send a frame over 1 MiB.
SNAPSHOT_BYTES = 900_000


class Subscriber(Protocol):
    def deliver(self, frame: str) -> None: ...

    def expel(self, reason: Refused) -> None: ...


def encode(frame: ServerFrame) -> str:
    return msgspec.json.encode(frame).decode()


class Room:
    def __init__(self) -> None:
        self.tail = Tail()
        self.subscribers: set[Subscriber] = set()
        self.used_at = time.monotonic()
        self._recent: list[str] = []

    @property
    def cursor(self) -> Cursor:
        return self.tail.cursor

    def is_behind(self, cursor: Cursor) -> bool:
        return cursor.epoch != self.cursor.epoch or cursor.sequence > self.cursor.sequence

    def restore(self, cursor: Cursor, state: State, entries: Sequence[Entry]) -> None:
        """Takes on a stored transcript; if that is a jump, subscribers get a snapshot."""
        jumped = cursor != self.cursor
        self.tail.restore(cursor, state, entries)
        if jumped:
            self.forget_recent()
            for frame in self._snapshot() if self.subscribers else ():
                self._broadcast(frame)

    def publish(self, event: Event, frame: str) -> int | None:
        """Applies the next event and passes it on. Returns the changed message's position."""
        position = self.tail.apply(event)
        self.used_at = time.monotonic()
        self._recent.append(frame)
        if len(self._recent) > 2 * REPLAY_EVENTS:
            del self._recent[:-REPLAY_EVENTS]
        self._broadcast(frame)
        return position

    def subscribe(self, subscriber: Subscriber, since: Cursor | None) -> None:
        """Delivers what came after `since`, or else a snapshot, and from then on every event."""
        missed = -1
        if since and since.epoch == self.cursor.epoch:
            missed = self.cursor.sequence - since.sequence
        replayable = 0 <= missed <= len(self._recent)
        for frame in self._recent[len(self._recent) - missed :] if replayable else self._snapshot():
            subscriber.deliver(frame)
        self.subscribers.add(subscriber)

    def unsubscribe(self, subscriber: Subscriber) -> None:
        self.subscribers.discard(subscriber)
        self.used_at = time.monotonic()

    def expel_all(self, reason: Refused) -> None:
        while self.subscribers:
            self.subscribers.pop().expel(reason)

    def forget_recent(self) -> None:
        self._recent = []

    def _broadcast(self, frame: str) -> None:
        for subscriber in self.subscribers:
            subscriber.deliver(frame)

    def _snapshot(self) -> list[str]:
        newest, *earlier = _pages(self.tail.messages)
        snapshot = Snapshot(str(self.cursor), newest, self.tail.state)
        return [encode(snapshot), *(encode(Earlier(page)) for page in earlier)]


def _pages(messages: list[Message]) -> Iterator[list[Message]]:
    """Runs of messages that each fit a frame, the newest run first."""
    end, size = len(messages), 0
    for index in reversed(range(len(messages))):
        length = len(msgspec.json.encode(messages[index]))
        if size and size + length > SNAPSHOT_BYTES:
            yield messages[index + 1 : end]
            end, size = index + 1, 0
        size += length
    yield messages[:end]
