"""One widget's connection to its conversation, whatever carries the frames."""

import asyncio
from collections import Counter
from collections.abc import Mapping
from typing import Any

from chatweb import metrics
from chatweb.clients.models.meter import network_of
from chatweb.conf import conf
from chatweb.conversations.hub import Seat, current_hub, encode
from chatweb.conversations.rules.commands import NOBODY
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.client_frames import ClientFrame, FetchEarlier, Hello, Ping
from chatweb.events.server_frames import Ack, Heartbeat, ServerFrame
from chatweb.events.transcript import Cursor
from chatweb.vendors.addresses import is_listed

from . import access, frames
from .outbox import Outbox

HELLO_SECONDS = 10.0
# Well under the minute after which proxies drop a quiet connection.
HEARTBEAT_SECONDS = 20.0
# These name no frame's id, so the widget sends the frame again once it has reconnected.
CLOSING_CODES = ("unauthorized", "origin", "restarting")

_open_by_network: Counter[str] = Counter()


class Visit:
    def __init__(self, peer: access.Peer, scope: Mapping[str, Any]) -> None:
        self.outbox = Outbox(scope)
        self._peer = peer
        self._actor = NOBODY
        self._seat: Seat | None = None
        self._rate = frames.FrameRate()
        self._network = network_of(peer.address)
        _open_by_network[self._network] += 1
        metrics.sockets.inc()
        # A trusted proxy that names no visitor stands for everyone behind it.
        crowded = _open_by_network[self._network] > conf.SOCKETS_PER_ADDRESS
        if crowded and not is_listed(peer.address, None, conf.TRUSTED_PROXIES):
            self.outbox.expel(Refused("too_many_sockets", limit=int(conf.SOCKETS_PER_ADDRESS)))
        silent = Refused("no_hello", f"No hello frame came within {HELLO_SECONDS:g} seconds.")
        self._timer = asyncio.get_running_loop().call_later(
            HELLO_SECONDS, self.outbox.expel, silent
        )

    async def receive(self, text: str | bytes | None) -> None:
        if self.outbox.closed_by:
            return
        if not self._rate.allows():
            self.outbox.expel(Refused("too_fast", "Frames are coming too fast."))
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
        _open_by_network[self._network] -= 1
        if not _open_by_network[self._network]:
            del _open_by_network[self._network]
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
            self.outbox.deliver_pages(await (await current_hub()).page(self._seat, frame))
        else:
            await (await current_hub()).submit(self._seat, frame, self._actor)
            if frame.id:
                self._send(Ack(frame.id))

    async def _greet(self, hello: Hello) -> None:
        if self._seat:
            raise frames.BadFrame("This connection has already said hello.")
        self._timer.cancel()
        session = await access.admit_async(hello.key, self._peer, hello.ticket)
        self._actor = access.actor(session, self._peer, hello.ticket)
        hub = await current_hub()
        seat, self.outbox.paged = await hub.seat(session), hello.paged
        await hub.join(seat, self.outbox, Cursor.parse(hello.cursor))
        self._seat = seat
        self._beat()
        await hub.welcome(self._seat, session, frames.wake(hello), self._actor)

    def _beat(self) -> None:
        assert self._seat is not None
        self._send(Heartbeat(str(self._seat.room.cursor)))
        self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(HEARTBEAT_SECONDS, self._beat)

    def _send(self, frame: ServerFrame) -> None:
        self.outbox.deliver(encode(frame))
