"""The periodic round that needs no message to arrive: leases, gaps, expiry and tidying."""

import asyncio
import contextlib
import logging
import time

from django.db import Error

from chatweb import database
from chatweb.conversations.rules.commands import Command, Wake, Watching
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.running.services import Services
from chatweb.conversations.storage import leases
from chatweb.conversations.storage.erasure import purge_expired

from .follower import Follower
from .routing import Router
from .seats import Seat, Seats

logger = logging.getLogger(__name__)

ROUND_SECONDS = 4.0
# How long a quiet room keeps its replay buffer and, with no socket, its place in memory.
IDLE_SECONDS = 30.0
# And its resting owner: time enough to read a reply and write the next message.
REST_SECONDS = 300.0
PURGE_SECONDS = 60.0
SEATS_PER_QUERY = 500


class Patrol:
    def __init__(
        self, seats: Seats, router: Router, follower: Follower, services: Services
    ) -> None:
        self._seats = seats
        self._router = router
        self._follower = follower
        self._services = services
        self._purge_at = 0.0
        self._busy: set[Seat] = set()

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
        services = self._services
        seats = [seat for seat in list(self._seats.values()) if self._keep(seat)]
        for start in range(0, len(seats), SEATS_PER_QUERY):
            some = seats[start : start + SEATS_PER_QUERY]
            if owned := [seat.id for seat in some if seat.owner]:
                await database.write_lightly(leases.renew, owned, services.name)
            standings = await database.read(
                leases.standings, {seat.id: seat.session_id for seat in some}
            )
            for seat in some:
                self._inspect(seat, standings.get(seat.id))
        try:
            await services.reports.flush()
        finally:
            await self._purge()

    async def _purge(self) -> None:
        """For a part of a round at most, since leases wait for the next."""
        until = time.monotonic() + ROUND_SECONDS / 4
        while self._purge_at < time.monotonic() < until:
            if await database.write(purge_expired):
                await asyncio.sleep(0.05)
            else:
                self._purge_at = time.monotonic() + PURGE_SECONDS

    def _keep(self, seat: Seat) -> bool:
        """Whether the seat needs inspecting. One that has been unused for long is dropped."""
        unused = time.monotonic() - seat.room.used_at
        if idle := unused > IDLE_SECONDS:
            seat.room.forget_recent()
        if unused > REST_SECONDS:
            seat.resting = None
        if seat.watched or seat.owner:
            return True
        if idle and not seat.lock.locked():
            self._seats.drop(seat)
        return False

    def _inspect(self, seat: Seat, standing: leases.Standing | None) -> None:
        if standing is None:
            seat.shut_out(Refused("unauthorized"))
            self._purge_at = 0
        elif standing.gone:
            seat.shut_out(Refused("conversation_gone"))
        elif seat.revision != standing.revision:
            if seat.owner or seat.needs_owner(standing.client):
                self._tend(seat, Wake())
            else:
                seat.revision = standing.revision
        elif seat.owner:
            if standing.holder != self._services.name:
                # The standing may predate our claim.
                seat.owner.verify_lease()
            self._tend(seat, None)
        elif standing.lease_expired or standing.holder == self._services.name:
            self._tend(seat, Wake())
        else:
            if seat.room.is_behind(standing.cursor):
                self._follower.refill(seat)
            else:
                seat.room.tail.cut(standing.tail_start)
            if standing.holder:
                self._tend(seat, Watching())

    def _tend(self, seat: Seat, command: Command | None) -> None:
        """In the background, so that one slow conversation cannot cost the others their leases."""

        async def tend() -> None:
            try:
                with contextlib.suppress(Refused):
                    await (self._router.submit(seat, command) if command else seat.settle())
            finally:
                self._busy.discard(seat)

        if seat not in self._busy:
            self._busy.add(seat)
            self._services.tasks.start(tend())
