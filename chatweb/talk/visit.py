"""One widget's connection to its conversation, whatever carries the frames."""

import asyncio

from chatweb import metrics
from chatweb.clients.models import Session
from chatweb.clients.models.meter import network_of
from chatweb.conf import conf
from chatweb.conversations.hub import Hub, Seat, encode
from chatweb.conversations.rules.commands import NOBODY
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.client_frames import (
    AskForPerson,
    ClientFrame,
    FetchEarlier,
    Hello,
    Page,
    Ping,
    Send,
)
from chatweb.events.server_frames import Ack, Heartbeat, ServerFrame
from chatweb.events.transcript import Cursor
from chatweb.vendors.addresses import is_listed

from . import access, frames
from .outbox import Outbox

HELLO_SECONDS = 10.0
# Well under the minute after which proxies drop a quiet connection.
HEARTBEAT_SECONDS = 20.0
# These name no frame's id, so the widget sends the frame again once it has reconnected.
CLOSING_CODES = ("unauthorized", "origin", "restarting", "too_fast", "conversation_gone")
SOCKETS_PER_SESSION = 50


class Visit:
    def __init__(self, hub: Hub, peer: access.Peer, one_way: bool = False) -> None:
        """With `one_way`, the widget's frames after `hello` come by another way."""
        self.outbox = Outbox()
        self._peer = peer
        self._actor = NOBODY
        # Each tab is on a page of its own.
        self._page = Page()
        self._one_way = one_way
        self._seat: Seat | None = None
        self._rate = frames.FrameRate()
        self._hub = hub
        self._tallied: tuple[str, ...] = ()
        metrics.sockets.inc()
        silent = Refused("no_hello", f"No hello frame came within {HELLO_SECONDS:g} seconds.")
        self._timer = asyncio.get_running_loop().call_later(
            HELLO_SECONDS, self.outbox.expel, silent
        )

    async def open(self) -> None:
        address = self._peer.address
        # A trusted proxy that names no visitor stands for everyone behind it.
        if not is_listed(address, None, conf.TRUSTED_PROXIES):
            try:
                await self._count(f"sockets {network_of(address)}", conf.SOCKETS_PER_ADDRESS)
            except Refused as refusal:
                self.outbox.expel(refusal)

    async def receive(self, text: str | bytes | None) -> None:
        if self.outbox.closed_by:
            return
        if not self._rate.allows():
            self.outbox.expel(Refused("too_fast"))
            return
        frame = None
        try:
            if text is None:
                raise frames.BadFrame("Send text frames, not binary ones.")
            frame = frames.read_frame(text)
            if frame:
                await self._handle(frame)
        except frames.BadFrame as fault:
            self._send(fault.frame(fault.frame_id))
        except Refused as refusal:
            if refusal.code in CLOSING_CODES or isinstance(frame, Hello):
                self.outbox.expel(refusal)
            else:
                self._send(refusal.frame(getattr(frame, "id", None)))

    def leave(self) -> None:
        self._timer.cancel()
        metrics.sockets.dec()
        for name in self._tallied:
            self._hub.tallies.give_back(name)
        if self._seat:
            self._seat.room.unsubscribe(self.outbox)

    async def _handle(self, frame: ClientFrame) -> None:
        if isinstance(frame, Hello):
            await self._greet(frame)
        elif self._seat is None:
            raise frames.BadFrame("Send a hello frame first.", getattr(frame, "id", None))
        elif isinstance(frame, Ping):
            self._beat()
        elif isinstance(frame, FetchEarlier):
            self.outbox.deliver_pages(await self._hub.page(self._seat, frame))
        else:
            if isinstance(frame, Send | AskForPerson):
                frame.page = self._page = frame.page or self._page
            await self._hub.submit(self._seat, frame, self._actor)
            if frame.id:
                self._send(Ack(frame.id))

    async def _greet(self, hello: Hello) -> None:
        if self._seat:
            raise frames.BadFrame("This connection has already said hello.")
        self._timer.cancel()
        session = await access.admit_async(hello.key, self._peer, hello.ticket)
        self._actor = access.actor(session, self._peer, hello.ticket, hello.language)
        hub = self._hub
        await self._count(f"sockets {session.pk}", SOCKETS_PER_SESSION)
        anew = hello.conversation == "new" and session.client.allow_conversations
        seat = await self._find_seat(session, hello.conversation, anew)
        self.outbox.paged = hello.paged
        # Only a snapshot tells the widget which conversation it has got.
        await hub.join(seat, self.outbox, None if anew else Cursor.parse(hello.cursor))
        self._seat = seat
        self._beat()
        self._page = hello.page or self._page
        keep_page = bool(self._one_way and hello.page and session.client.allow_page_context)
        await hub.welcome(seat, session, frames.wake(hello), self._actor, insist=keep_page)

    async def _find_seat(self, session: Session, wanted: str | None, anew: bool) -> Seat:
        try:
            return await (self._hub.new_seat(session) if anew else self._hub.seat(session, wanted))
        except Refused as refusal:
            if refusal.code == "max_conversations":
                self._send(refusal.frame())
            elif refusal.code != "conversation_gone":
                raise
        return await self._hub.seat(session)

    async def _count(self, name: str, limit: float) -> None:
        if not await self._hub.tallies.take(name, limit):
            raise Refused("too_many_sockets", limit=int(limit))
        self._tallied += (name,)

    def _beat(self) -> None:
        assert self._seat is not None
        self._send(Heartbeat(str(self._seat.room.cursor)))
        self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(HEARTBEAT_SECONDS, self._beat)

    def _send(self, frame: ServerFrame) -> None:
        self.outbox.deliver(encode(frame))
