"""The owner's pen: numbers events, and writes checkpoints under the lease."""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Sequence
from typing import Any
from uuid import UUID

from django.db import Error
from msgspec.structs import replace

from chatweb import crypto, database
from chatweb.clients.models.meter import OverQuota, Quota
from chatweb.conversations.rules import offers
from chatweb.conversations.rules.ledger import Head, Ledger
from chatweb.conversations.rules.records import Backstage
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.rules.tail import Tail
from chatweb.conversations.storage import checkpoints
from chatweb.conversations.storage.checkpoints import Change, Checkpoint, LeaseAction
from chatweb.conversations.storage.leases import LeaseLost
from chatweb.conversations.tasks import Tasks
from chatweb.events.server_frames import Event, StateChange
from chatweb.events.transcript import Cursor

logger = logging.getLogger(__name__)

CHECKPOINT_SECONDS = 3.0


class Journal:
    def __init__(
        self,
        conversation: UUID,
        holder: str,
        checkpoint: Checkpoint,
        tail: Tail,
        tasks: Tasks,
        publish: Callable[[Event], int | None],
        on_lost: Callable[[], None],
    ) -> None:
        # False once the lease is released or lost; nothing is sent or stored after that.
        self.open = True
        # Keeps what is written out of the database.
        self.volatile = checkpoint.volatile
        self._conversation = conversation
        self._holder = holder
        self._ledger = checkpoint.head.ledger
        self._tail = tail
        self._tasks = tasks
        self._publish = publish
        self._on_lost = on_lost
        self._dirty: set[int] = set()
        self._was_volatile = checkpoint.volatile
        self._saving = asyncio.Lock()
        self._timer: asyncio.Handle | None = None
        self._save_at = 0.0

    def emit(self, event: Event) -> None:
        if not self.open:
            return
        event.cursor = str(self._tail.cursor.next())
        position = self._publish(event)
        if position is not None:
            self._dirty.add(position)
        if self._timer is None:
            self.save_within(CHECKPOINT_SECONDS)

    def set_state(self, **changes: Any) -> None:
        state = replace(self._tail.state, **changes)
        if state != self._tail.state:
            self.emit(StateChange(state))

    def backstage(self, message_id: str) -> Backstage:
        """What is put there is stored with the message's next event."""
        return self._tail.backstage.setdefault(message_id, Backstage())

    def close_questions(self, chosen: str = "") -> None:
        for event in offers.spending(self._tail, self._ledger.stop_asking(), chosen):
            self.emit(event)

    def save_within(self, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        if not self.open or (self._timer and self._save_at <= loop.time() + seconds):
            return
        self._cancel_timer()
        self._save_at = loop.time() + seconds
        self._timer = loop.call_later(seconds, lambda: self._tasks.start(self.try_save(sync=False)))

    async def try_save(self, sync: bool = True) -> None:
        """If the database fails, the changes stay in memory and are tried again."""
        with contextlib.suppress(Refused):
            await self.save(sync=sync)

    async def save(
        self, lease: LeaseAction = "keep", quotas: Sequence[Quota] = (), sync: bool = True
    ) -> Cursor:
        """Without `sync`, a power cut may undo it; the end of a process never does."""
        async with self._saving:
            self._cancel_timer()
            tail = self._tail
            dirty, self._dirty = self._dirty, set()
            whole = self.volatile or self._was_volatile
            positions = range(len(tail.messages)) if whole else dirty
            change = Change(
                tail.cursor,
                crypto.seal(Head(tail.state, self._ledger)),
                {at: crypto.seal(tail.entry(at)) for at in positions if self.open},
                lease,
                quotas=quotas,
                volatile=self.volatile,
            )
            try:
                await self._commit(change, sync)
            except Refused:
                self._dirty |= dirty
                raise
            if lease != "keep":
                self._close()
            return change.cursor

    async def erase(self, ledger: Ledger, quotas: Sequence[Quota]) -> Checkpoint:
        """Stores a new epoch with nothing in it but `ledger`."""
        head, cursor = Head(ledger=ledger), Cursor.fresh()
        async with self._saving:
            await self._commit(
                Change(
                    cursor, crypto.seal(head), {}, erase=True, quotas=quotas, volatile=self.volatile
                )
            )
            self._ledger, self._dirty = ledger, set()
        return Checkpoint(cursor, self._holder, head, [])

    def lose(self) -> None:
        if self.open:
            self._close()
            self._on_lost()

    async def _commit(self, change: Change, sync: bool = True) -> None:
        if not self.open:
            raise Refused("restarting")
        try:
            write = database.write if sync else database.write_lightly
            await write(checkpoints.save, self._conversation, self._holder, change)
            self._was_volatile = change.volatile
        except OverQuota as over:
            raise Refused.over(over) from None
        except LeaseLost:
            self.lose()
            raise Refused("restarting") from None
        except Error as error:
            logger.error("A conversation could not be stored: %s", error)
            self.save_within(CHECKPOINT_SECONDS)
            raise Refused("storage") from None

    def _close(self) -> None:
        self.open = False
        self._cancel_timer()

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
