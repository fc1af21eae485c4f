"""Keeps rooms in step with owners in other processes, refilling whatever the layer drops."""

import logging
from uuid import UUID

import msgspec
from django.db import Error

from chatweb import database
from chatweb.conversations.live.room import Room
from chatweb.conversations.rules.commands import Save, Watching
from chatweb.conversations.running.services import Services
from chatweb.conversations.storage import checkpoints, leases
from chatweb.events.server_frames import Event
from chatweb.events.transcript import Cursor

from .fanout import Batch

logger = logging.getLogger(__name__)

_events: msgspec.json.Decoder[Event] = msgspec.json.Decoder(Event)


def is_ahead(cursor: Cursor, room: Room) -> bool:
    return cursor.epoch != room.cursor.epoch or cursor.sequence > room.cursor.sequence


class Follower:
    def __init__(self, services: Services) -> None:
        self._services = services
        # The rooms being refilled, with the batches that arrived meanwhile.
        self._refilling: dict[UUID, list[Batch]] = {}

    def receive(self, room: Room, batch: Batch) -> None:
        if room.id in self._refilling:
            self._refilling[room.id].append(batch)
        elif not room.owner and not _merge(room, batch):
            self.refill(room, batch)

    def ask_to_follow(self, room: Room, holder: str) -> None:
        if (relay := self._services.relay) and room.subscribers:
            self._services.tasks.start(relay.ask(holder, room.id, Watching()))

    def refill(self, room: Room, *batches: Batch) -> None:
        if room.id not in self._refilling:
            self._refilling[room.id] = list(batches)
            self._services.tasks.start(self._refill(room))

    async def _refill(self, room: Room) -> None:
        try:
            if relay := self._services.relay:
                # A flushed or restarted Redis has forgotten our groups.
                await relay.watch(room.id)
                if holder := await database.read(leases.live_holder, room.id):
                    await relay.ask(holder, room.id, Save())
            async with room.lock:
                if not room.owner:
                    checkpoint = await database.read(checkpoints.load, room.id)
                    if is_ahead(checkpoint.cursor, room):
                        room.restore(checkpoint)
        except Error as error:
            logger.warning("A conversation could not be reloaded: %s", error)
        finally:
            # A gap that is still open shows again with the next batch or patrol.
            for batch in self._refilling.pop(room.id):
                if not room.owner:
                    _merge(room, batch)


def _merge(room: Room, batch: Batch) -> bool:
    """Publishes the events that are new; False if some before them are missing."""
    new = batch.cursor.sequence - room.cursor.sequence
    if batch.cursor.epoch != room.cursor.epoch or new > len(batch.frames):
        return False
    for frame in batch.frames[-new:] if new > 0 else ():
        room.publish(_events.decode(frame), frame)
    return True
