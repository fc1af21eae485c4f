"""The only door into conversations: joins sockets to them, and takes commands to their owners."""

import asyncio
import contextlib
import secrets

from channels.layers import BaseChannelLayer, InMemoryChannelLayer, get_channel_layer
from django.db import Error

from chatweb import database
from chatweb.clients.models import Session
from chatweb.conf import conf
from chatweb.events.client_frames import FetchEarlier, VisitorTyping
from chatweb.events.messages import WITH_STAFF
from chatweb.events.transcript import Cursor
from chatweb.jobs import runner
from chatweb.vendors.http import Http

from . import tasks
from .cluster.fanout import Events
from .cluster.follower import Follower
from .cluster.patrol import ROUND_SECONDS, Patrol
from .cluster.relay import Ask, Relay, Rings
from .cluster.routing import Router
from .cluster.seats import Seat, Seats
from .cluster.shared_tallies import SharedTallies
from .live import pages
from .live.pages import Frames, encode
from .live.room import Subscriber
from .rules.commands import NOBODY, Actor, Command, Wake
from .rules.refusals import refusing_on_storage_errors
from .running.bell import Bell, Hearer, Ring
from .running.health import Health
from .running.reports import Reports
from .running.services import Services
from .running.tallies import Tallies
from .running.throttle import Throttle
from .storage import directory, leases

__all__ = ["Frames", "Hearer", "Hub", "Ring", "Seat", "current_hub", "encode"]


class Hub:
    def __init__(self, name: str, layer: BaseChannelLayer | None) -> None:
        background = tasks.Tasks()
        # Of the layers, only channels_redis's own lends its connections.
        self.tallies = (
            SharedTallies(layer, background) if hasattr(layer, "connection") else Tallies()
        )
        http, throttle = Http(conf.PRIVATE_HOSTS), Throttle(self.tallies)
        self.relay = relay = Relay(layer, name, background) if layer else None
        self.bell = bell = Bell(relay.ring if relay else None)
        reports = Reports()
        health = Health(http, background, reports)
        self.services = services = Services(name, http, background, reports, throttle, bell, health)
        self._seats = Seats(services, relay)
        self._router = Router(services, relay)
        self._follower = Follower(background, relay)
        patrol = Patrol(self._seats, self._router, self._follower, services)
        self._loops = [background.start(patrol.forever()), background.start(self._tend_tallies())]
        if relay:
            self._loops.append(background.start(relay.receive_forever(self._receive)))

    @classmethod
    async def start(cls, layer: BaseChannelLayer | None) -> "Hub":
        runner.start()
        return cls(await layer.new_channel() if layer else secrets.token_hex(8), layer)

    async def seat(self, session: Session, conversation: str | None = None) -> Seat:
        """At one of the session's conversations; by default the newest. Raises Refused."""
        if session.client.allow_conversations:
            with refusing_on_storage_errors():
                found = await database.read(directory.find, session, conversation)
        else:
            found = directory.only(session, conversation)
        return self._seats.take(found, session.pk)

    async def new_seat(self, session: Session) -> Seat:
        """At an empty conversation, for a client that allows several. Raises Refused."""
        with refusing_on_storage_errors():
            return self._seats.take(await database.write(directory.begin, session), session.pk)

    async def join(self, seat: Seat, subscriber: Subscriber, since: Cursor | None) -> None:
        """The subscriber gets what it lacks of the transcript, then every event."""
        async with seat.lock:
            await self._bring_up_to_date(seat, since)
            seat.room.subscribe(subscriber, since)

    async def page(self, seat: Seat, request: FetchEarlier, as_answer: bool = False) -> Frames:
        """The frames that answer the request. Hand them to a subscriber without awaiting."""
        if not seat.watched:
            async with seat.lock:
                await self._bring_up_to_date(seat, None)
        return pages.earlier(seat.id, seat.room.tail, request, as_answer)

    async def welcome(
        self, seat: Seat, session: Session, hello: Wake, actor: Actor, insist: bool
    ) -> None:
        """Lets the vendor greet or catch up. With `insist`, the owner hears of it in any case."""
        seat.revision = leases.revision(session)
        if insist or seat.needs_owner(session.client):
            await self.submit(seat, hello, actor)

    async def submit(self, seat: Seat, command: Command, actor: Actor = NOBODY) -> None:
        """Has the owner, wherever it runs, carry out `command`. Raises Refused."""
        desk = seat.room.tail.state.desk
        if isinstance(command, VisitorTyping) and desk and desk.status in WITH_STAFF:
            self.bell.ring(Ring(seat.id))  # there may be no owner, and none is needed
        else:
            await self._router.submit(seat, command, actor)

    async def hear_rings(self, hearer: Hearer) -> None:
        """Until it is taken from `bell.hearers`. Repeat it, since Redis may forget its groups."""
        self.bell.hearers.add(hearer)
        if self.relay:
            await self.relay.watch_inboxes()

    async def close(self, grace_seconds: float) -> None:
        """Lets running replies finish, then hands everything else on."""
        self.services.closing = True
        await asyncio.gather(*(seat.close(grace_seconds) for seat in self._seats.values()))
        await tasks.cancel(*self._loops)
        with contextlib.suppress(Error):
            await self.services.reports.flush()
        await self.services.tasks.drain(timeout=2)
        await self.services.http.aclose()

    async def _bring_up_to_date(self, seat: Seat, since: Cursor | None) -> None:
        # A room that is owned or watched here is current, unless the visitor knows better.
        if not seat.owner and (not seat.watched or (since and seat.room.is_behind(since))):
            with refusing_on_storage_errors():
                await self._follower.load(seat)

    async def _tend_tallies(self) -> None:
        """Apart from the patrol, which waits for the database."""
        while True:
            await self.tallies.tend()
            await asyncio.sleep(ROUND_SECONDS)

    def _receive(self, message: Events | Ask | Rings) -> None:
        if isinstance(message, Rings):
            self.bell.sound(message.rings)
            return
        if isinstance(message, Ask):
            self.services.tasks.start(self._router.answer(self._seats.get(message.room), message))
            return
        for batch in message.batches:
            if seat := self._seats.get(batch.room):
                self._follower.receive(seat, batch)
                if self.services.name not in message.followers:
                    self._follower.ask_to_follow(seat, message.sender)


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
