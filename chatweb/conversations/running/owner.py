"""The one writer of a conversation, for as long as something is going on in it.

Every coroutine here expects the room's lock to be held.
"""

import asyncio
import contextlib
import time

from chatweb.clients.models import Session
from chatweb.conversations import tasks
from chatweb.conversations.live.room import Room
from chatweb.conversations.rules import limits
from chatweb.conversations.rules.commands import Command, Save, Wake, Watching
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.storage import checkpoints
from chatweb.events import client_frames as frames
from chatweb.events.inputs import Signal, Typing
from chatweb.events.messages import TurnStatus

from . import intake
from .journal import Journal
from .listener import Listener
from .responder import Responder
from .services import Services
from .turn import Turn, recover

MAX_SIGNALS = 20


class Owner:
    def __init__(
        self, room: Room, checkpoint: checkpoints.Checkpoint, session: Session, services: Services
    ) -> None:
        room.restore(checkpoint)
        self.journal = Journal(room, checkpoint, session, services, self._abandon)
        self.watched_at = time.monotonic()
        self._room = room
        self._services = services
        self._turn: Turn | None = None
        self._listener: Listener | None = None
        self._signals: set[asyncio.Task[None]] = set()
        self._resume = False
        self._listen = True
        if checkpoint.holder:
            self.journal.announce()
            recover(self.journal)
        self._link = Responder(self.journal)

    @property
    def running_turn(self) -> Turn | None:
        return self._turn if self._turn and not self._turn.task.done() else None

    async def execute(self, command: Command, session: Session | None, address: str) -> None:
        """Raises Refused. `session` is the freshly read one, if the command called for that."""
        journal = self.journal
        journal.session = session or journal.session
        self.watched_at = time.monotonic()
        match command:
            case Watching():
                pass
            case Save():
                await journal.save(sync=False)
            case Wake():
                self._listen = True
                if command.hello:
                    self._resume = journal.ledger.greeted
                    journal.ledger.language = command.language
                    journal.ledger.timezone = command.timezone
            case frames.VisitorTyping():
                if "typing" in journal.state.controls and not self._signals:
                    self._signal(Typing())
            case frames.Stop():
                turn = self.running_turn
                if turn and command.turn in ("", turn.pending.turn):
                    turn.halt("stopped")
            case _ if not (command.id and intake.is_repeat(journal, command.id)):
                await self._execute_once(command, address)

    async def settle(self) -> None:
        """Starts what should run next, or gives the lease back if nothing should."""
        if not self.journal.open or self._services.closing or self.running_turn:
            return
        await self._adapt()
        self._turn = None
        if self.journal.ledger.pending:
            self._listen = True
            self._turn = Turn(self.journal, self._link.adapter, self.journal.ledger.pending[0])
            self._turn.task.add_done_callback(self._after_turn)
            return
        await self._tend_listener()
        if not self._listener and not self._signals:
            # If this fails the lease stays, and the next patrol settles again.
            with contextlib.suppress(Refused):
                await self._release("release")

    async def shut_down(self) -> None:
        await self._quieten("interrupted")
        unfinished = self.journal.ledger.pending or self._link.adapter.listening
        with contextlib.suppress(Refused):
            await self._release("hand over" if unfinished else "release")
        self.journal.lose()

    async def _execute_once(self, request: frames.Request, address: str) -> None:
        frame_id = request.id or ""
        if len(self._signals) >= MAX_SIGNALS:
            raise Refused("queue_full")
        if not self.running_turn:
            await self._adapt()
        if frame_id:
            intake.remember(self.journal, frame_id)
        try:
            if isinstance(request, frames.Clear | frames.Restart):
                await self._clear(forget=isinstance(request, frames.Clear))
            elif signal := await intake.accept(self.journal, request, address):
                self._signal(signal)
        except Refused:
            intake.forget(self.journal, frame_id)
            raise

    async def _clear(self, forget: bool) -> None:
        await self._quieten("stopped")
        await self.journal.erase(limits.clear_quotas(self.journal.session))
        self._services.tasks.start(self._link.close(forget))
        self._link, self._resume = Responder(self.journal), False

    async def _adapt(self) -> None:
        if self._link.outdated:
            await self._quieten("interrupted")
            await self._link.close()
            self._link = Responder(self.journal)
        self._link.follow_visitor()
        self.journal.set_state(reviewed=self.journal.session.client.history == "review")

    async def _tend_listener(self) -> None:
        adapter, listener = self._link.adapter, self._listener
        if self._room.subscribers:
            self.watched_at = time.monotonic()
        watched = time.monotonic() - self.watched_at < adapter.linger_seconds
        if listener and (listener.task.done() or not watched):
            await tasks.cancel(listener.task)
            self._listener = None
            self._listen = not listener.gave_up
        resume, self._resume = self._resume, False
        if not self._listener and watched and (resume or (self._listen and adapter.listening)):
            self._listener = Listener(self.journal, adapter, resume)
            self._listener.task.add_done_callback(self._settle_later)

    def _signal(self, signal: Signal) -> None:
        task = self._services.tasks.start(self._link.call(lambda adapter: adapter.signal(signal)))
        self._signals.add(task)
        task.add_done_callback(self._signals.discard)
        task.add_done_callback(self._settle_later)

    async def _quieten(self, status: TurnStatus) -> None:
        if turn := self.running_turn:
            turn.halt(status)
            await asyncio.wait([turn.task])
        if self._listener:
            await tasks.cancel(self._listener.task)
            self._listener = None

    async def _release(self, lease: checkpoints.LeaseAction) -> None:
        await self.journal.save(lease, sync=lease != "release")
        self._room.owner = None
        self._services.tasks.start(self._link.close())

    def _abandon(self) -> None:
        """The lease is lost: stop at once, and leave the rest to whoever has it now."""
        self._room.owner = None

        async def stop() -> None:
            await self._quieten("interrupted")
            await self._link.close()

        self._services.tasks.start(stop())

    def _after_turn(self, task: asyncio.Task[None]) -> None:
        if task.cancelled() or task.exception():
            # Settling would run the same turn again; recovery ends it instead.
            self.journal.lose()
        if self._listener:
            self._listener.nudge()
        self._settle_later(task)

    def _settle_later(self, _: asyncio.Task[None]) -> None:
        async def settle() -> None:
            async with self._room.lock:
                await self.settle()

        self._services.tasks.start(settle())
