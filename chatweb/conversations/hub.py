"""The way into conversations: joins sockets to rooms, and takes commands to their owners."""

import asyncio
import contextlib
import secrets
import time
from uuid import UUID

from channels.layers import BaseChannelLayer, InMemoryChannelLayer, get_channel_layer
from django.db import Error

from chatweb import database
from chatweb.clients.models import Session
from chatweb.conf import conf
from chatweb.events.client_frames import Stop, VisitorTyping
from chatweb.events.messages import State
from chatweb.events.transcript import Cursor
from chatweb.vendors.http import Http

from . import tasks
from .cluster.fanout import Events
from .cluster.follower import Follower, is_ahead
from .cluster.patrol import Patrol
from .cluster.relay import Ask, Relay
from .live.room import Room, Subscriber
from .rules.commands import Command, Save, Wake, Watching
from .rules.refusals import Refused, refusing_on_storage_errors
from .running.owner import Owner
from .running.reports import Reports
from .running.services import Services
from .storage import checkpoints, leases

MAX_SOCKETS_PER_SESSION = 50
# These mean nothing unless an owner is already at work, so they never take the lease.
FOR_RUNNING_OWNERS = (Stop, VisitorTyping, Watching, Save)


class Hub:
    def __init__(self, name: str, layer: BaseChannelLayer | None) -> None:
        background = tasks.Tasks()
        relay = Relay(layer, name, background) if layer else None
        self.services = Services(name, Http(conf.PRIVATE_HOSTS), background, Reports(), relay)
        self.rooms: dict[UUID, Room] = {}
        self.follower = Follower(self.services)
        self.patrol = Patrol(self)
        self._loops = [background.start(self.patrol.forever())]
        if relay:
            self._loops.append(background.start(relay.receive_forever(self._receive)))

    @classmethod
    async def start(cls, layer: BaseChannelLayer | None) -> "Hub":
        return cls(await layer.new_channel() if layer else secrets.token_hex(8), layer)

    def room(self, session: Session) -> Room:
        self._check_open()
        room = self.rooms.get(session.pk) or self.rooms.setdefault(session.pk, Room(session.pk))
        room.used_at = time.monotonic()
        return room

    async def join(self, session: Session, subscriber: Subscriber, since: Cursor | None) -> Room:
        """The subscriber gets what it lacks of the transcript, then every event."""
        room = self.room(session)
        if len(room.subscribers) >= MAX_SOCKETS_PER_SESSION:
            raise Refused("too_many_sockets", limit=MAX_SOCKETS_PER_SESSION)
        async with room.lock:
            # A room that is owned or watched here is current, unless the visitor knows better.
            stale = not room.subscribers or (since and is_ahead(since, room))
            if stale and not room.owner:
                with refusing_on_storage_errors():
                    await self._load(room)
            room.subscribe(subscriber, since)
        return room

    async def welcome(self, room: Room, session: Session, hello: Wake) -> None:
        """Lets the vendor greet or catch up. With a model there is nothing to do, or to store."""
        client = session.client
        settled = room.transcript.state == State(reviewed=client.history == "review")
        room.revision = leases.revision(session)
        if client.gateway.has("greeting") or not settled or room.left_open:
            await self.submit(room, hello)

    async def submit(self, room: Room, command: Command, address: str = "") -> None:
        """Has the owner, wherever it runs, carry out `command`. Raises Refused."""

        async def route() -> Refused | None:
            try:
                await self._route(room, command, address)
            except Refused as refusal:
                return refusal
            return None

        # A socket that closes must not cancel a request halfway between storing and showing it.
        if refusal := await asyncio.shield(self.services.tasks.start(route())):
            raise refusal

    async def _route(self, room: Room, command: Command, address: str) -> None:
        give_up = time.monotonic() + 2 * leases.LEASE.total_seconds()
        while holder := await self._execute_here(room, command, address):
            if relay := self.services.relay:
                answer = await relay.ask(holder, room.id, command, address)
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

    async def close(self, grace_seconds: float) -> None:
        """Lets running replies finish, then hands everything else on."""
        self.services.closing = True
        await asyncio.gather(*(_vacate(room, grace_seconds) for room in self.rooms.values()))
        await tasks.cancel(*self._loops)
        with contextlib.suppress(Error):
            await self.services.reports.flush()
        await self.services.tasks.drain(timeout=2)
        await self.services.http.aclose()

    async def _load(self, room: Room) -> None:
        relay = self.services.relay
        if relay:
            await relay.watch(room.id)
        checkpoint = await database.read(checkpoints.load, room.id)
        room.left_open = bool(checkpoint.holder)
        if is_ahead(checkpoint.cursor, room) or not checkpoint.holder:
            room.restore(checkpoint)
        if relay and checkpoint.holder:
            self.follower.refill(room)

    async def _execute_here(
        self, room: Room, command: Command, address: str, claim: bool = True
    ) -> str:
        """Returns "" when done, or else the name of the process that has the lease."""
        room.used_at = time.monotonic()
        async with room.lock:
            with refusing_on_storage_errors():
                session = None
                if not isinstance(command, FOR_RUNNING_OWNERS):
                    self._check_open()
                    session = await database.read(leases.active_session, room.id)
                    room.revision = leases.revision(session)
                if not room.owner:
                    if not claim:
                        return "unknown"
                    if session:
                        holder = await self._claim(room, session)
                    else:
                        holder = await database.read(leases.live_holder, room.id)
                    if holder:
                        return holder
                if owner := room.owner:
                    try:
                        await owner.execute(command, session, address)
                    finally:
                        await owner.settle()
        return ""

    async def _claim(self, room: Room, session: Session) -> str:
        known = room.whole_at if room.whole_at == room.cursor else None
        claimed = await database.write_lightly(
            checkpoints.claim, room.id, self.services.name, known
        )
        if isinstance(claimed, str):
            return claimed
        room.owner, room.left_open = Owner(room, claimed, session, self.services), False
        return ""

    def _receive(self, message: Events | Ask) -> None:
        if isinstance(message, Ask):
            self.services.tasks.start(self._answer(self.rooms.get(message.room), message))
            return
        for batch in message.batches:
            if room := self.rooms.get(batch.room):
                self.follower.receive(room, batch)
                if self.services.name not in message.followers:
                    self.follower.ask_to_follow(room, message.sender)

    async def _answer(self, room: Room | None, ask: Ask) -> None:
        assert self.services.relay is not None
        if room:
            self.services.relay.fanout.add_follower(room.id, ask.sender)
        try:
            owned = bool(
                room and not await self._execute_here(room, ask.command, ask.address, claim=False)
            )
        except Refused as refusal:
            # While this process shuts down, the asker waits for the lease and takes over.
            error = None if refusal.code == "restarting" else refusal.frame()
            await self.services.relay.answer(ask, False, error)
        else:
            await self.services.relay.answer(ask, owned)

    def _check_open(self) -> None:
        if self.services.closing:
            raise Refused("restarting")


async def _vacate(room: Room, grace_seconds: float) -> None:
    if turn := room.owner and room.owner.running_turn:
        await asyncio.wait([turn.task], timeout=grace_seconds)
    async with room.lock:
        if room.owner:
            await room.owner.shut_down()
        room.expel_all(Refused("restarting"))


_current: asyncio.Task[Hub] | None = None


async def current_hub() -> Hub:
    """The process's hub, started on first use."""
    global _current
    if _current is None or _current.get_loop() is not asyncio.get_running_loop():
        layer = get_channel_layer()
        # An in-memory layer reaches no other process, and this one's sockets are served directly.
        shared = None if isinstance(layer, InMemoryChannelLayer) else layer
        _current = asyncio.create_task(Hub.start(shared))
    return await asyncio.shield(_current)
