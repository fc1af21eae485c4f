"""The periodic round that needs no message to arrive: leases, gaps, expiry and tidying."""

import asyncio
import contextlib
import logging
import time
from typing import TYPE_CHECKING

from django.db import Error

from chatweb import database
from chatweb.conversations.live.room import Room
from chatweb.conversations.rules.commands import Command, Wake, Watching
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.storage import leases
from chatweb.conversations.storage.erasure import purge_expired

from .follower import is_ahead

if TYPE_CHECKING:
    from chatweb.conversations.hub import Hub

logger = logging.getLogger(__name__)

ROUND_SECONDS = 4.0
# How long a quiet room keeps its replay buffer and, with no socket, its place in memory.
IDLE_SECONDS = 30.0
PURGE_SECONDS = 60.0
ROOMS_PER_QUERY = 500


class Patrol:
    def __init__(self, hub: "Hub") -> None:
        self._hub = hub
        self._purge_at = 0.0
        self._busy: set[Room] = set()

    async def forever(self) -> None:
        while True:
            await asyncio.sleep(ROUND_SECONDS)
            try:
                await self.round()
            except Error as error:
                logger.warning("The database failed during upkeep: %s", error)
            except Exception:
                logger.exception("Upkeep failed.")

    async def round(self) -> None:
        services = self._hub.services
        rooms = [room for room in list(self._hub.rooms.values()) if self._keep(room)]
        for start in range(0, len(rooms), ROOMS_PER_QUERY):
            some = rooms[start : start + ROOMS_PER_QUERY]
            if owned := [room.id for room in some if room.owner]:
                await database.write_lightly(leases.renew_leases, owned, services.name)
            standings = await database.read(leases.standings, [room.id for room in some])
            for room in some:
                self._inspect(room, standings.get(room.id))
        await services.reports.flush()
        if time.monotonic() > self._purge_at and not await database.write(purge_expired):
            self._purge_at = time.monotonic() + PURGE_SECONDS

    def _keep(self, room: Room) -> bool:
        """Whether the room needs inspecting. One that has been unused for long is dropped."""
        idle = time.monotonic() - room.used_at > IDLE_SECONDS
        if idle:
            room.forget_recent()
        if room.subscribers or room.owner:
            return True
        if idle and not room.lock.locked():
            del self._hub.rooms[room.id]
            if relay := self._hub.services.relay:
                self._hub.services.tasks.start(relay.unwatch(room.id))
        return False

    def _inspect(self, room: Room, standing: leases.Standing | None) -> None:
        if standing is None:
            room.expel_all(Refused("unauthorized"))
            self._purge_at = 0
            if room.owner:
                room.owner.journal.lose()
        elif standing.revision != room.revision:
            self._tend(room, Wake())
        elif room.owner:
            if standing.holder != self._hub.services.name:
                # The standing may predate our claim; a write finds out for certain.
                room.owner.journal.save_within(0)
            self._tend(room, None)
        elif standing.lease_expired or standing.holder == self._hub.services.name:
            self._tend(room, Wake())
        else:
            if is_ahead(standing.cursor, room):
                self._hub.follower.refill(room)
            if standing.holder:
                self._tend(room, Watching())

    def _tend(self, room: Room, command: Command | None) -> None:
        """In the background, so that one slow conversation cannot cost the others their leases."""

        async def tend() -> None:
            try:
                if command:
                    with contextlib.suppress(Refused):
                        await self._hub.submit(room, command)
                else:
                    async with room.lock:
                        if room.owner:
                            await room.owner.settle()
            finally:
                self._busy.discard(room)

        if room not in self._busy:
            self._busy.add(room)
            self._hub.services.tasks.start(tend())
