"""One conversation as one process sees it: the transcript, and the sockets that watch it."""

import time
from typing import Protocol
from uuid import UUID

from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.rules.tail import Stretch, Tail
from chatweb.events.messages import State
from chatweb.events.server_frames import Event
from chatweb.events.transcript import Cursor

from . import pages

REPLAY_EVENTS = 500


class Subscriber(Protocol):
    # Whether it asks for earlier messages itself, and so gets only the newest in a snapshot.
    paged: bool

    def deliver(self, frame: str) -> None: ...

    def deliver_pages(self, frames: pages.Frames) -> None:
        """Keeps their place in the order, but takes each only when the reader is ready."""

    def expel(self, reason: Refused) -> None: ...


class Room:
    def __init__(self, conversation: UUID) -> None:
        self._conversation = conversation
        self.tail = Tail()
        self.subscribers: set[Subscriber] = set()
        self.used_at = time.monotonic()
        self._recent: list[str] = []

    @property
    def cursor(self) -> Cursor:
        return self.tail.cursor

    def is_behind(self, cursor: Cursor) -> bool:
        return cursor.epoch != self.cursor.epoch or cursor.sequence > self.cursor.sequence

    def restore(self, cursor: Cursor, state: State, stretch: Stretch) -> None:
        """Takes on a stored transcript; if that is a jump, subscribers get a snapshot."""
        jumped = cursor != self.cursor
        self.tail.restore(cursor, state, stretch)
        if jumped:
            self.forget_recent()
            for subscriber in self.subscribers:
                self._send_snapshot(subscriber)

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
        if 0 <= missed <= len(self._recent):
            for frame in self._recent[len(self._recent) - missed :]:
                subscriber.deliver(frame)
        else:
            self._send_snapshot(subscriber)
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

    def _send_snapshot(self, subscriber: Subscriber) -> None:
        make = pages.newest if subscriber.paged else pages.whole
        snapshot = make(self._conversation, self.tail)
        if isinstance(snapshot, str):
            subscriber.deliver(snapshot)
        else:
            subscriber.deliver_pages(snapshot)
