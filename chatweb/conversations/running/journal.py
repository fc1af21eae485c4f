"""The owner's pen: numbers events, and writes checkpoints under the lease."""

import asyncio
import contextlib
import functools
import logging
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from typing import Any
from uuid import UUID

from django.db import Error
from msgspec.structs import replace

from chatweb import crypto, database
from chatweb.clients.models.meter import OverQuota, Quota
from chatweb.conversations.rules import desk_state, endings, offers
from chatweb.conversations.rules.handoffs import Step
from chatweb.conversations.rules.happenings import Happening
from chatweb.conversations.rules.ledger import Head, Ledger
from chatweb.conversations.rules.limits import Load
from chatweb.conversations.rules.records import Backstage, Entry, Side
from chatweb.conversations.rules.refusals import Refused, despite_cancelling
from chatweb.conversations.rules.tail import Stretch, Tail
from chatweb.conversations.storage import archive, checkpoints, forgetting
from chatweb.conversations.storage.checkpoints import Change, Checkpoint, ContentLost, LeaseAction
from chatweb.conversations.storage.leases import STAMP_BYTES, LeaseLost, Released
from chatweb.conversations.storage.shelves import VolatileHead
from chatweb.conversations.tasks import Tasks
from chatweb.events.messages import Control, State
from chatweb.events.server_frames import Event, StateChange
from chatweb.events.transcript import Cursor

from .clerk import Clerk

logger = logging.getLogger(__name__)

CHECKPOINT_SECONDS = 3.0
# In messages, and in bytes.
LOOK_BACK = 100, 2**20


class Journal:
    def __init__(
        self,
        conversation: UUID,
        holder: str,
        checkpoint: Checkpoint,
        tail: Tail,
        clerk: Clerk,
        tasks: Tasks,
        publish: Callable[[Event], int | None],
        on_lost: Callable[[], None],
    ) -> None:
        # False while the lease is released or lost, and then nothing is sent or stored.
        self.open = True
        # Set by a release that has left everything on disk.
        self.released: Released | None = None
        self._retaking: Released | None = None
        # Whether what is written stays out of the database.
        self.volatile = checkpoint.volatile
        self._volatile_below = checkpoint.volatile_below
        self.conversation = conversation
        self._holder = holder
        self._ledger = checkpoint.head.ledger
        self._tail = tail
        self._clerk = clerk
        self._vendor_controls: tuple[Control, ...] = ()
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
        self._show(replace(self._tail.state, **changes))

    def show_desk(self, state: State | None = None, **changes: Any) -> None:
        """Brings the state, or this one in its place, in line with the handoff."""
        state = replace(state or self._tail.state, **changes)
        client = self._clerk.session.client
        self._show(desk_state.shown(state, self._ledger.handoff, client, self._vendor_controls))

    def show_controls(self, controls: tuple[Control, ...], state: State | None) -> None:
        self._vendor_controls = controls
        self.show_desk(state)

    def offer_person(self, wanted: bool) -> None:
        """Never while a person, ours or the vendor's, has the chat."""
        self.set_state(offer_person=wanted and self._tail.state.handover == "none")

    def note(self, happening: Happening) -> None:
        self._clerk.note(happening)

    def show_failures(self) -> None:
        self.set_state(failure=self._ledger.failure, missed=self._ledger.missed)

    def backstage(self, message_id: str) -> Backstage:
        """What is put there is stored with the message's next event."""
        return self._tail.backstage.setdefault(message_id, Backstage())

    def touch(self, message_id: str) -> None:
        """Its backstage has changed without an event."""
        self._dirty.add(self._tail.positions[message_id])

    def close_questions(self, chosen: str = "") -> None:
        for event in offers.spending(self._tail, self._ledger.stop_asking(), chosen):
            self.emit(event)

    def go_volatile(self) -> None:
        if not self.volatile:
            self.volatile = True
            self.save_within(0)

    def go_durable(self) -> None:
        """From the next message on. The ledger must hold nothing that was said before."""
        # Otherwise the earlier messages have yet to leave the disk.
        if self._was_volatile:
            self.volatile, self._volatile_below = False, self._tail.length

    def store_tail_again(self) -> None:
        """If a part of it is volatile, and so may have been lost."""
        if self.volatile or self._tail.start < self._volatile_below:
            self._dirty.update(self._tail.positions.values())

    async def recall(self, name: str) -> tuple[int, Entry] | None:
        """The message before the tail that has this id, or a button with it, and its position."""
        if not self._tail.start:
            return None
        return await database.read(archive.recall, self.conversation, name)

    def would_write_down(self, position: int) -> bool:
        """Whether repeating that message would take to the disk what has been kept off it."""
        return not self.volatile and position < self._volatile_below

    async def last_question(self) -> tuple[int, Entry] | None:
        """The visitor's last message and its position, unless a great many replies followed."""
        tail = self._tail
        for message in reversed(tail.messages):
            if message.role == "user":
                position = tail.positions[message.id]
                return position, tail.entry(position)
        end = tail.start
        page = await database.read(
            archive.before, self.conversation, tail.cursor.epoch, end, *LOOK_BACK
        )
        for back, entry in enumerate(reversed(page.entries if page else []), 1):
            if entry.message.role == "user":
                return end - back, entry
        return None

    def retake_with_next_save(self) -> None:
        """That save is refused if anything has changed since the release, and else opens it."""
        self._retaking, self.released = self.released, None

    def save_within(self, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        if not self.open or (self._timer and self._save_at <= loop.time() + seconds):
            return
        self._cancel_timer()
        self._save_at = loop.time() + seconds
        self._timer = loop.call_later(seconds, lambda: self._tasks.start(self.try_save(sync=False)))

    async def try_save(self, sync: bool = True, amended: Mapping[int, Entry] | None = None) -> None:
        """If the database fails, the changes stay in memory and are tried again."""
        with contextlib.suppress(Refused):
            await self.save(sync=sync, amended=amended)

    async def save(
        self,
        lease: LeaseAction = "keep",
        quotas: Sequence[Quota] = (),
        sync: bool = True,
        amended: Mapping[int, Entry] | None = None,
        also: Callable[[], None] | None = None,
        told: Sequence[Happening] = (),
        step: Step | None = None,
    ) -> Cursor:
        """Without `sync`, a power cut may undo it; the end of a process never does.

        `amended` holds entries that an event is about to change. `also` joins the transaction.
        `told` and `step` take effect only if the write does.
        """
        async with self._saving, self._stepping(step) as joins_disk:
            while True:
                retakes, self._retaking = self._retaking, None
                if not retakes:
                    self._check_open()
                self._cancel_timer()
                dirty, self._dirty = self._dirty, set()
                change = self._change(dirty, lease, quotas)
                change.also, change.joins_disk, change.retakes = also, joins_disk, retakes
                change.filing = filing = self._clerk.filing(self._ledger, self._tail, told, step)
                for position, entry in (amended or {}).items():
                    change.sealed_entries.setdefault(position, crypto.seal(entry))
                try:
                    await self._commit(checkpoints.save, change, sync)
                    break
                except ContentLost:
                    self.store_tail_again()
                except Refused:
                    self._dirty |= dirty
                    raise
            self._clerk.filed(filing)
            # Not past a message that has changed during the write, or is about to.
            self._tail.cut(min([change.tail_start, *self._dirty, *(amended or ())]))
            if retakes:
                self.open = True
            if lease != "keep":
                self._close()
            if lease == "release" and not (change.volatile_head or change.volatile_below):
                self.released = Released(self._clerk.session, change.sealed_head[:STAMP_BYTES])
            return change.cursor

    async def save_whatever_comes(self, amended: Mapping[int, Entry]) -> None:
        """For a turn, which Stop cancels: half a save would forget what it had to write."""
        await despite_cancelling(self._tasks.start, self.save(amended=amended))

    async def take(
        self, step: Step, quotas: Sequence[Quota] = (), also: Callable[[], None] | None = None
    ) -> None:
        """Stores it, and then shows it."""
        await self.save(quotas=quotas, also=also, step=step)
        self.show_desk(failure=self._ledger.failure, missed=self._ledger.missed)
        for message in step.messages:
            for event in endings.showing(message):
                self.emit(event)

    async def erase(self, ledger: Ledger, forgotten: list[Side], delete: bool) -> Checkpoint:
        """Stores a new epoch with only `ledger` in it. Jobs erase `forgotten` at the vendors."""
        head, cursor = Head(ledger=ledger), Cursor.fresh()
        async with self._saving:
            self._check_open()
            change = Change(cursor=cursor, sealed_entries={}, lease="release" if delete else "keep")
            self._add_head(change, head, 0)
            change.filing = self._clerk.filing(self._ledger, self._tail)
            work = functools.partial(
                checkpoints.delete if delete else checkpoints.start_over,
                volatile_below=self._volatile_below,
                forgotten=forgotten,
            )
            await self._commit(work, change, sync=True)
            self._ledger, self._dirty, self._volatile_below = ledger, set(), 0
            self._clerk.cleared()
        return Checkpoint(cursor, self._holder, head, Stretch(0, [], []))

    def lose(self) -> None:
        if self.open:
            self._close()
            self._on_lost()

    def _show(self, state: State) -> None:
        if state != self._tail.state:
            self.emit(StateChange(state))

    @contextlib.asynccontextmanager
    async def _stepping(self, step: Step | None) -> AsyncIterator[int | None]:
        """Yields the number of volatile messages, if the step takes them to the disk."""
        if step is None:
            yield None
            return
        before = volatile, below = self.volatile, self._volatile_below
        joins_disk = step.handoff.with_staff and step.handoff.consented and (volatile or below)
        if joins_disk:
            self.store_tail_again()
            self.volatile, self._volatile_below = False, 0
        elif step.handoff.with_staff and volatile:
            self.go_durable()
            self.volatile = False
        undo = self._ledger.take_step(step.handoff, step.messages)
        try:
            yield below if joins_disk else None
        except Refused:
            undo()
            if step.handoff.with_staff:
                self.volatile, self._volatile_below = before
            raise
        finally:
            self._ledger.end_step()

    def _change(self, dirty: set[int], lease: LeaseAction, quotas: Sequence[Quota]) -> Change:
        tail = self._tail
        sealed = {position: crypto.seal(tail.entry(position)) for position in dirty}
        tail.sizes.update((position, len(entry)) for position, entry in sealed.items())
        start = tail.next_start(self._ledger.in_play)
        if self.volatile:
            self._volatile_below = tail.length
        unshown = sum(message.id not in tail.positions for message in self._ledger.accepted)
        change = Change(
            cursor=tail.cursor,
            sealed_entries=sealed,
            whole=len(sealed) == len(tail.messages),
            tail_start=start,
            leaving=[(position, tail.entry(position)) for position in range(tail.start, start)],
            volatile_below=self._volatile_below,
            leaves_disk=self.volatile and not self._was_volatile,
            lease=lease,
            quotas=quotas,
            load=Load(tail.length + unshown, len(self._ledger.pending)),
        )
        self._add_head(change, Head(tail.state, self._ledger), tail.length)
        return change

    def _add_head(self, change: Change, head: Head, length: int) -> None:
        if self.volatile:
            sealed = crypto.seal(head)
            change.volatile_head = VolatileHead(change.cursor, sealed, change.tail_start, length)
            change.sealed_head = forgetting.remnant(head.ledger)
        else:
            change.sealed_head = crypto.seal(head)

    def _check_open(self) -> None:
        if not self.open:
            raise Refused("restarting")

    async def _commit(
        self, work: Callable[[UUID, str, Change], None], change: Change, sync: bool
    ) -> None:
        try:
            write = database.write if sync else database.write_lightly
            await write(work, self.conversation, self._holder, change)
            self._was_volatile = change.volatile_head is not None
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
