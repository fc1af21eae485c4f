"""Keeps rooms in step with owners in other processes, refilling whatever the layer drops."""

import logging
from uuid import UUID

import msgspec
from django.db import Error

from chatweb import database
from chatweb.conversations.live.room import Room
from chatweb.conversations.rules.commands import Save, Watching
from chatweb.conversations.storage import checkpoints, leases
from chatweb.conversations.tasks import Tasks
from chatweb.events.server_frames import Event

from .fanout import Batch
from .relay import Relay
from .seats import Seat

logger = logging.getLogger(__name__)

_events: msgspec.json.Decoder[Event] = msgspec.json.Decoder(Event)


class Follower:
    def __init__(self, tasks: Tasks, relay: Relay | None) -> None:
        self._tasks = tasks
        self._relay = relay
        # The rooms being refilled, with the batches that arrived meanwhile.
        self._refilling: dict[UUID, list[Batch]] = {}

    async def load(self, seat: Seat) -> None:
        """Starts to follow. The caller holds the seat's lock."""
        if self._relay:
            await self._relay.watch(seat.id)
        checkpoint = await database.read(checkpoints.load, seat.id)
        seat.left_open = bool(checkpoint.holder)
        if seat.room.is_behind(checkpoint.cursor) or not checkpoint.holder:
            seat.restore(checkpoint)
        if self._relay and checkpoint.holder:
            self.refill(seat)

    def receive(self, seat: Seat, batch: Batch) -> None:
        if seat.id in self._refilling:
            self._refilling[seat.id].append(batch)
        elif not seat.owner and not _merge(seat.room, batch):
            self.refill(seat, batch)

    def ask_to_follow(self, seat: Seat, holder: str) -> None:
        if self._relay and seat.watched:
            self._tasks.start(self._relay.ask(holder, seat.id, Watching()))

    def refill(self, seat: Seat, *batches: Batch) -> None:
        if seat.id not in self._refilling:
            self._refilling[seat.id] = list(batches)
            self._tasks.start(self._refill(seat))

    async def _refill(self, seat: Seat) -> None:
        try:
            if self._relay:
                # A flushed or restarted Redis has forgotten our groups.
                await self._relay.watch(seat.id)
                if holder := await database.read(leases.live_holder, seat.id):
                    await self._relay.ask(holder, seat.id, Save())
            async with seat.lock:
                if not seat.owner:
                    checkpoint = await database.read(checkpoints.load, seat.id)
                    if seat.room.is_behind(checkpoint.cursor):
                        seat.restore(checkpoint)
        except Error as error:
            logger.warning("A conversation could not be reloaded: %s", error)
        finally:
            # A gap that is still open shows again with the next batch or patrol.
            for batch in self._refilling.pop(seat.id):
                if not seat.owner:
                    _merge(seat.room, batch)


def _merge(room: Room, batch: Batch) -> bool:
    """Publishes the events that are new; False if some before them are missing."""
    new = batch.cursor.sequence - room.cursor.sequence
    if batch.cursor.epoch != room.cursor.epoch or new > len(batch.frames):
        return False
    for frame in batch.frames[-new:] if new > 0 else ():
        room.publish(_events.decode(frame), frame)
    return True
