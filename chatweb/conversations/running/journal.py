"""The owner's pen: numbers events, and writes checkpoints under the lease."""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Sequence
from typing import Any

from django.db import Error
from msgspec.structs import replace

from chatweb import crypto, database
from chatweb.clients.models import Session
from chatweb.clients.models.meter import OverQuota, Quota
from chatweb.conversations.live.room import Room, encode
from chatweb.conversations.rules.ledger import Head, Ledger
from chatweb.conversations.rules.privacy import withhold
from chatweb.conversations.rules.records import Entry
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.storage import checkpoints, leases
from chatweb.events.blocks import Text
from chatweb.events.messages import State
from chatweb.events.server_frames import Event, StateChange
from chatweb.events.transcript import Cursor
from chatweb.vendors.errors import VendorError

from .services import Services

logger = logging.getLogger(__name__)

CHECKPOINT_SECONDS = 3.0


class Journal:
    def __init__(
        self,
        room: Room,
        checkpoint: checkpoints.Checkpoint,
        session: Session,
        services: Services,
        on_lost: Callable[[], None],
    ) -> None:
        self.room = room
        self.ledger = checkpoint.head.ledger
        self.session = session
        self.services = services
        # False once the lease is released or lost; nothing is sent or stored after that.
        self.open = True
        self._on_lost = on_lost
        self._dirty: set[int] = set()
        self._was_volatile = checkpoint.volatile
        self._saving = asyncio.Lock()
        self._timer: asyncio.Handle | None = None
        self._save_at = 0.0

    @property
    def state(self) -> State:
        return self.room.transcript.state

    def emit(self, event: Event) -> None:
        if not self.open:
            return
        event.cursor = str(self.room.cursor.next())
        frame = encode(event)
        position = self.room.publish(event, frame)
        if position is not None:
            self._dirty.add(position)
        if relay := self.services.relay:
            relay.fanout.publish(self.room.id, self.room.cursor, [frame])
        if self._timer is None:
            self.save_within(CHECKPOINT_SECONDS)

    def set_state(self, **changes: Any) -> None:
        state = replace(self.state, **changes)
        if state != self.state:
            self.emit(StateChange(state))

    def count(self, **amounts: int) -> None:
        self.services.reports.count(self.session.client, **amounts)

    async def report(self, error: VendorError) -> None:
        recent = self.room.transcript.messages[-20:]
        texts = [b.text for message in recent for b in message.blocks if isinstance(b, Text)]
        detail = withhold(error.detail, [*texts, self.session.visitor.extra_context])
        # The vendor's own words follow the colon, and could paraphrase the visitor's.
        detail = detail.partition(": ")[0] if self._volatile else detail
        await self.services.reports.failure(self.session.client, error.code, detail)

    def save_within(self, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        if not self.open or (self._timer and self._save_at <= loop.time() + seconds):
            return
        self._cancel_timer()
        self._save_at = loop.time() + seconds
        self._timer = loop.call_later(
            seconds, lambda: self.services.tasks.start(self.try_save(sync=False))
        )

    async def try_save(self, sync: bool = True) -> None:
        """If the database fails, the changes stay in memory and are tried again."""
        with contextlib.suppress(Refused):
            await self.save(sync=sync)

    async def save(
        self,
        lease: checkpoints.LeaseAction = "keep",
        quotas: Sequence[Quota] = (),
        sync: bool = True,
    ) -> None:
        """Without `sync`, a power cut may undo it; the end of a process never does."""
        async with self._saving:
            self._cancel_timer()
            dirty, self._dirty = self._dirty, set()
            whole = self._volatile or self._was_volatile
            positions = range(len(self.room.transcript.messages)) if whole else dirty
            change = checkpoints.Change(
                self.room.cursor,
                crypto.seal(Head(self.state, self.ledger)),
                {position: self._seal(position) for position in positions if self.open},
                lease,
                quotas=quotas,
                volatile=self._volatile,
            )
            try:
                await self._commit(change, sync)
            except Refused:
                self._dirty |= dirty
                raise
            if lease != "keep":
                self._close()
                self.room.whole_at = change.cursor

    async def erase(self, quotas: Sequence[Quota]) -> None:
        """Starts a new epoch with nothing in it."""
        old = self.ledger
        ledger = Ledger(recent_ids=old.recent_ids, language=old.language, timezone=old.timezone)
        head, cursor = Head(ledger=ledger), Cursor.fresh()
        async with self._saving:
            await self._commit(
                checkpoints.Change(
                    cursor,
                    crypto.seal(head),
                    {},
                    erase=True,
                    quotas=quotas,
                    volatile=self._volatile,
                )
            )
            self.ledger, self._dirty = ledger, set()
            self.room.restore(checkpoints.Checkpoint(cursor, self.services.name, head, []))
            self.announce()

    def announce(self) -> None:
        """Tells other processes about a new epoch, which no event would."""
        if relay := self.services.relay:
            relay.fanout.publish(self.room.id, self.room.cursor, [])

    def lose(self) -> None:
        if self.open:
            self._close()
            self.room.whole_at = None
            self._on_lost()

    async def _commit(self, change: checkpoints.Change, sync: bool = True) -> None:
        if not self.open:
            raise Refused("restarting")
        try:
            write = database.write if sync else database.write_lightly
            await write(checkpoints.save, self.room.id, self.services.name, change)
            self._was_volatile = change.volatile
        except OverQuota as over:
            raise Refused.over(over) from None
        except leases.LeaseLost:
            self.lose()
            raise Refused("restarting") from None
        except Error as error:
            logger.error("A conversation could not be stored: %s", error)
            self.save_within(CHECKPOINT_SECONDS)
            raise Refused("storage") from None

    @property
    def _volatile(self) -> bool:
        return self.session.client.history == "none"

    def _seal(self, position: int) -> bytes:
        message = self.room.transcript.messages[position]
        return crypto.seal(Entry(message, self.room.backstage.get(message.id)))

    def _close(self) -> None:
        self.open = False
        self._cancel_timer()

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
