"""Takes a command to the conversation's owner, in whichever process that is."""

import asyncio
import functools
import time

from chatweb import database
from chatweb.clients.models import Session
from chatweb.conversations.rules.commands import NOBODY, Actor, Command, Save, Watching
from chatweb.conversations.rules.refusals import (
    Refused,
    despite_cancelling,
    refusing_on_storage_errors,
)
from chatweb.conversations.running.services import Services
from chatweb.conversations.storage import leases, sessions
from chatweb.events.client_frames import Send, Stop, VisitorTyping

from .relay import Ask, Relay
from .seats import Seat

# These mean nothing unless an owner is already at work, so they never take the lease.
FOR_RUNNING_OWNERS = (Stop, VisitorTyping, Watching, Save)


class Router:
    def __init__(self, services: Services, relay: Relay | None) -> None:
        self._services = services
        self._relay = relay

    async def submit(self, seat: Seat, command: Command, actor: Actor = NOBODY) -> None:
        """Raises Refused."""
        # A socket that closes must not cancel a request halfway between storing and showing it.
        await despite_cancelling(self._services.tasks.start, self._route(seat, command, actor))

    async def answer(self, seat: Seat | None, ask: Ask) -> None:
        """Carries out what another process has sent here, if the owner is still here."""
        assert self._relay is not None
        if seat:
            self._relay.fanout.add_follower(seat.id, ask.sender, seat.room.cursor)
        try:
            owned = bool(
                seat and not await self._execute_here(seat, ask.command, ask.actor, claim=False)
            )
        except Refused as refusal:
            # While this process shuts down, the asker waits for the lease and takes over.
            error = None if refusal.code == "restarting" else refusal.frame()
            await self._relay.answer(ask, False, error)
        else:
            await self._relay.answer(ask, owned)

    async def _route(self, seat: Seat, command: Command, actor: Actor) -> None:
        give_up = time.monotonic() + 2 * leases.LEASE.total_seconds()
        while holder := await self._execute_here(seat, command, actor):
            if self._relay:
                answer = await self._relay.ask(holder, seat.id, command, actor)
                if answer and answer.error:
                    raise Refused.of(answer.error)
                if answer and answer.owned:
                    return
            if isinstance(command, VisitorTyping | Watching):
                return
            if time.monotonic() > give_up:
                raise Refused("restarting")
            # Commands can be repeated safely. A dead holder's lease runs out meanwhile.
            await asyncio.sleep(0.2)

    async def _execute_here(
        self, seat: Seat, command: Command, actor: Actor, claim: bool = True
    ) -> str:
        """Returns "" when done, or else the name of the process that has the lease."""
        seat.room.used_at = time.monotonic()
        async with seat.lock:
            with refusing_on_storage_errors():
                if claim and isinstance(command, Send) and await seat.resume(command, actor):
                    return ""
                session, holder = await self._find_owner(seat, command, actor, claim)
                if session:
                    seat.revision = leases.revision(session)
                if holder:
                    return holder
                if owner := seat.owner:
                    try:
                        await owner.execute(command, session, actor)
                    finally:
                        await seat.settle_locked(fresh=bool(session))
        return ""

    async def _find_owner(
        self, seat: Seat, command: Command, actor: Actor, claim: bool
    ) -> tuple[Session | None, str]:
        """The fresh session, if the command calls for that, and the holder if it is another."""
        if not (seat.owner or claim):
            return None, "unknown"
        if isinstance(command, FOR_RUNNING_OWNERS):
            return None, "" if seat.owner else await database.read(leases.live_holder, seat.id)
        self._services.check_open()
        read = functools.partial(sessions.acting_in, seat.session_id, seat.id, actor.origin)
        session = await database.read(read) if seat.owner else None
        # The lease may have been lost during that read.
        if seat.owner:
            return session, ""
        return await seat.claim(read) if claim else (None, "unknown")
