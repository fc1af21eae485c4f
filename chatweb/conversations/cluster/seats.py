"""This process's place at each conversation: the room, its lock and perhaps its owner."""

import asyncio
import time
from collections.abc import Callable
from uuid import UUID

from django.db import Error
from msgspec.structs import replace

from chatweb import database
from chatweb.clients.models import ChatClient, Session
from chatweb.conversations.live.pages import encode
from chatweb.conversations.live.room import Room
from chatweb.conversations.rules.commands import Actor
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.running.owner import Owner
from chatweb.conversations.running.services import Services
from chatweb.conversations.storage import checkpoints, sessions
from chatweb.conversations.storage.checkpoints import Checkpoint
from chatweb.events.client_frames import Send
from chatweb.events.messages import State
from chatweb.events.server_frames import Event
from chatweb.events.transcript import Cursor

from .relay import Relay


class Seat:
    def __init__(
        self, conversation: UUID, session_id: UUID, services: Services, relay: Relay | None
    ) -> None:
        self.id = conversation
        self.session_id = session_id
        self.room = Room(conversation)
        self.owner: Owner | None = None
        # The last owner, without its lease, in case the visitor writes again.
        self.resting: Owner | None = None
        # Held to load, to claim or release the lease, and to carry out a request.
        self.lock = asyncio.Lock()
        # Whether someone held the lease at the last load, and so may have died with it.
        self.left_open = False
        self.revision = 0
        # Events do not carry the backstage, so the room's is whole only at this cursor.
        self._whole_at: Cursor | None = None
        self._services = services
        self._relay = relay

    def needs_owner(self, client: ChatClient) -> bool:
        """With a model there is nothing to greet or catch up with, and so nothing to store."""
        tail = self.room.tail
        state = replace(tail.state, failure=None, missed=(), offer_person=False, introduced=False)
        settled = state == State(reviewed=client.history == "review") and not tail.overgrown
        return client.gateway.has("greeting") or not settled or self.left_open

    def restore(self, checkpoint: Checkpoint) -> None:
        self.resting = None
        if checkpoint.tail is not None:
            self.room.restore(checkpoint.cursor, checkpoint.head.state, checkpoint.tail)
            self._whole_at = checkpoint.cursor

    async def claim(self, read_session: Callable[[], Session]) -> tuple[Session, str]:
        """Gives the seat an owner, or else also names the process that has the lease."""
        known = self._whole_at if self._whole_at == self.room.cursor else None

        def read_and_claim() -> tuple[Session, Checkpoint | str]:
            session = read_session()
            return session, checkpoints.claim(self.id, session, self._services.name, known)

        session, claimed = await database.write_lightly(read_and_claim)
        if isinstance(claimed, str):
            return session, claimed
        if self._relay:
            self._relay.fanout.announce(self.id)
        (self.start_over if claimed.holder else self.restore)(claimed)
        self.owner = Owner(self.id, self, self.room.tail, claimed, session, self._services)
        self.left_open = False
        return session, ""

    async def resume(self, send: Send, actor: Actor) -> bool:
        """The short way for a follow-up message. If false, it has to be claimed for."""
        resting, self.resting = self.resting, None
        if not resting or self._whole_at != self.room.cursor:
            return False
        self._services.check_open()
        if self._relay:
            self._relay.fanout.announce(self.id)
        try:
            await resting.resume(send, actor)
        finally:
            if resumed := resting.has_lease:
                self.owner = resting
                await resting.settle()
        return resumed

    async def settle(self) -> None:
        async with self.lock:
            await self.settle_locked(fresh=False)

    async def settle_locked(self, fresh: bool) -> None:
        """`fresh` says that the owner has only just been given the session."""
        if self.owner and self.owner.turn_is_due and not fresh:
            # A message may have waited for minutes, and the client's switches may have changed.
            try:
                session = await database.read(sessions.active, self.session_id)
            except Refused as refusal:
                self.shut_out(refusal)
            except Error:
                pass  # the turn's own write meets that too
            else:
                if self.owner:
                    self.owner.follow(session)
        if self.owner:
            await self.owner.settle()

    def shut_out(self, reason: Refused) -> None:
        self.resting = None
        self.room.expel_all(reason)
        if self.owner:
            self.owner.give_up()

    async def close(self, grace_seconds: float) -> None:
        if turn := self.owner and self.owner.running_turn:
            await asyncio.wait([turn.task], timeout=grace_seconds)
        async with self.lock:
            if self.owner:
                await self.owner.shut_down()
            self.room.expel_all(Refused("restarting"))

    # What follows is for the owner; `Host` describes it.

    @property
    def watched(self) -> bool:
        return bool(self.room.subscribers)

    def publish(self, event: Event) -> int | None:
        frame = encode(event)
        position = self.room.publish(event, frame)
        if self._relay:
            self._relay.fanout.publish(self.id, self.room.cursor, [frame])
        return position

    def start_over(self, checkpoint: Checkpoint) -> None:
        self.restore(checkpoint)
        if self._relay:
            self._relay.fanout.publish(self.id, self.room.cursor, [])

    def settle_soon(self) -> None:
        self._services.tasks.start(self.settle())

    def vacate(self, stored_at: Cursor | None, rests: bool = False) -> None:
        self.resting = self.owner if rests else None
        self.owner = None
        self._whole_at = stored_at


class Seats(dict[UUID, Seat]):
    def __init__(self, services: Services, relay: Relay | None) -> None:
        super().__init__()
        self._services = services
        self._relay = relay

    def take(self, conversation: UUID, session_id: UUID) -> Seat:
        self._services.check_open()
        if (seat := self.get(conversation)) is None:
            seat = self[conversation] = Seat(conversation, session_id, self._services, self._relay)
        seat.room.used_at = time.monotonic()
        return seat

    def drop(self, seat: Seat) -> None:
        del self[seat.id]
        if self._relay:
            self._services.tasks.start(self._relay.unwatch(seat.id))
