"""Gets an owner's events to the other processes that have sockets on its conversations.

A send costs the channel layer far more than a token costs us, and most conversations have no
socket elsewhere. So a conversation's group hears only that a new owner is at work. A process that
is listening then makes itself known, and gets all its conversations' events directly and together.
One that joins later, or misses this, finds the owner in the database.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable
from uuid import UUID

import msgspec

from chatweb.conversations.tasks import Tasks
from chatweb.events.transcript import Cursor

# So that the vendor is called first.
ANNOUNCE_AFTER_SECONDS = 0.025
# How long events are then kept for a process that answers, and the least time to the next.
GROUP_SECONDS = 1.0
# A follower repeats itself at each patrol.
FOLLOWER_SECONDS = 10.0


class Batch(msgspec.Struct):
    """Consecutive events, the last of which leads to `cursor`."""

    room: UUID
    cursor: Cursor
    frames: list[str]


class Events(msgspec.Struct, tag="events"):
    batches: list[Batch]
    sender: str
    # The processes that get these directly; any other should ask to.
    followers: list[str]


Send = Callable[[str, Events], Awaitable[bool]]


class Fanout:
    def __init__(self, name: str, tasks: Tasks, to_group: Send, to_process: Send) -> None:
        self._name, self._tasks = name, tasks
        self._to_group, self._to_process = to_group, to_process
        self._followers: dict[UUID, dict[str, float]] = {}
        # A key is present for as long as a task is sending to it.
        self._for_group: dict[UUID, dict[UUID, Batch]] = {}
        self._for_process: dict[str, dict[UUID, Batch]] = {}
        self._unannounced: set[UUID] = set()

    def announce(self, room: UUID) -> None:
        """Its next events also go to its group."""
        self._unannounced.add(room)

    def publish(self, room: UUID, cursor: Cursor, frames: list[str]) -> None:
        if room in self._unannounced and room not in self._for_group:
            self._for_group[room] = {}
            self._tasks.start(self._send_to_group(room))
        if room in self._for_group:
            _append(self._for_group[room], room, cursor, frames)
        for follower in self._current_followers(room):
            self._queue(follower, room, cursor, frames)

    def add_follower(self, room: UUID, follower: str, cursor: Cursor) -> None:
        """A new one gets the events that are kept, or else `cursor`, which shows it any gap."""
        new = follower not in self._current_followers(room)
        self._followers.setdefault(room, {})[follower] = time.monotonic() + FOLLOWER_SECONDS
        if new:
            unsent = self._for_group.get(room, {}).get(room) or Batch(room, cursor, [])
            self._queue(follower, room, unsent.cursor, unsent.frames)

    def forget(self, room: UUID) -> None:
        self._followers.pop(room, None)
        self._unannounced.discard(room)

    def _current_followers(self, room: UUID) -> list[str]:
        return [
            name
            for name, until in self._followers.get(room, {}).items()
            if until > time.monotonic()
        ]

    def _queue(self, follower: str, room: UUID, cursor: Cursor, frames: list[str]) -> None:
        if follower not in self._for_process:
            self._for_process[follower] = {}
            self._tasks.start(self._send_to_process(follower))
        _append(self._for_process[follower], room, cursor, frames)

    async def _send_to_group(self, room: UUID) -> None:
        await asyncio.sleep(ANNOUNCE_AFTER_SECONDS)
        while room in self._unannounced and (batch := self._for_group[room].pop(room, None)):
            self._unannounced.discard(room)
            events = Events([batch], self._name, self._current_followers(room))
            if not await self._to_group(room.hex, events):
                self._unannounced.add(room)
            await asyncio.sleep(GROUP_SECONDS)
        del self._for_group[room]

    async def _send_to_process(self, follower: str) -> None:
        while batches := list(self._for_process[follower].values()):
            self._for_process[follower] = {}
            await self._to_process(follower, Events(batches, self._name, [follower]))
        del self._for_process[follower]


def _append(batches: dict[UUID, Batch], room: UUID, cursor: Cursor, frames: list[str]) -> None:
    batch = batches.get(room)
    if (
        batch is None
        or batch.cursor.sequence + len(frames) != cursor.sequence
        or batch.cursor.epoch != cursor.epoch
    ):
        # What does not lead up to these events is of no use; the reader will reload.
        batch = batches[room] = Batch(room, cursor, [])
    batch.cursor = cursor
    batch.frames += frames
