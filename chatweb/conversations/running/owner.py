"""The one writer of a conversation, for as long as something is going on in it.

Every coroutine here expects the seat's lock to be held.
"""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Iterator
from uuid import UUID

from django.utils import timezone

from chatweb.clients.models import Session
from chatweb.conversations import tasks
from chatweb.conversations.rules import endings, happenings, limits
from chatweb.conversations.rules.commands import (
    Actor,
    Command,
    Delete,
    Post,
    Save,
    Staff,
    Wake,
    Watching,
)
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.rules.tail import Tail
from chatweb.conversations.storage import forgetting, sessions
from chatweb.conversations.storage.checkpoints import Checkpoint, LeaseAction
from chatweb.events import client_frames as frames
from chatweb.events.inputs import Signal, Typing
from chatweb.events.messages import Message, TurnStatus
from chatweb.events.server_frames import TurnEnd

from .allowances import may_spend, spend
from .bell import Ring
from .clerk import Clerk
from .host import Host
from .intake import Intake
from .journal import Journal
from .listener import Listener
from .reception import Reception, StaffTyping
from .responder import Responder
from .services import Services
from .turn import Turn

MAX_SIGNALS = 20


class Owner:
    def __init__(
        self,
        conversation: UUID,
        host: Host,
        tail: Tail,
        checkpoint: Checkpoint,
        session: Session,
        services: Services,
    ) -> None:
        self._conversation = conversation
        self._host = host
        self._tail = tail
        self._ledger = checkpoint.head.ledger
        self._services = services
        self._reports = services.reports_for(session)
        self._clerk = Clerk(conversation, session, self._ledger.handoff, services.bell)
        self._journal = Journal(
            conversation,
            services.name,
            checkpoint,
            tail,
            self._clerk,
            services.tasks,
            host.publish,
            self._abandon,
        )
        self._watched_at = time.monotonic()
        self._turn: Turn | None = None
        self._listener: Listener | None = None
        self._signals: set[asyncio.Task[None]] = set()
        # A visitor has said hello: the vendor may catch up, and a failed login is tried again.
        self._resume = self._returned = False
        self._listen = True
        self._greeting_refused = False
        # Until then only the site's server has spoken, and there is nobody to greet.
        self._visited = False
        self._only_staff = True
        self._has_answered = False
        # Of the visitor who was last heard from.
        self._address = ""
        self._typed_at = 0.0
        self._staff_typing = StaffTyping(self._journal, host.settle_soon)
        if checkpoint.holder:
            self._recover()
        self._responder = self._new_responder(session)
        if checkpoint.holder:
            self._responder.counting.turn_ended(replied=False)

    @property
    def running_turn(self) -> Turn | None:
        return self._turn if self._turn and not self._turn.task.done() else None

    @property
    def has_lease(self) -> bool:
        return self._journal.open

    @property
    def turn_is_due(self) -> bool:
        return bool(self._ledger.pending) and not self.running_turn

    def follow(self, session: Session) -> None:
        """Takes on a session that has just been read."""
        self._responder.session = self._clerk.session = session
        # What staff have closed stays on disk, as their copy does, until the visitor is back.
        on_disk = self._ledger.with_staff or (self._ledger.handoff and self._only_staff)
        if session.client.history == "none" and not on_disk:
            self._journal.go_volatile()

    async def execute(self, command: Command, session: Session | None, actor: Actor) -> None:
        """Raises Refused. `session` is the freshly read one, if the command called for that."""
        self._only_staff = self._only_staff and isinstance(command, Staff | Save | Watching)
        if session:
            self.follow(session)
        self._address = actor.address or self._address
        if actor.language:
            self._ledger.note_browser(actor.language, self._ledger.timezone)
        self._watched_at = now = time.monotonic()
        self._visited = self._visited or not isinstance(command, Post | Save | Staff)
        match command:
            case Watching():
                pass
            case Save():
                self._journal.store_tail_again()
                await self._journal.save(sync=False)
            case Wake():
                self._listen = True
                if command.hello:
                    self._resume, self._returned = self._ledger.side.greeted, True
                    self._ledger.note_browser(command.language, command.timezone)
                    allowed = self._session.client.allow_page_context
                    self._ledger.note_page(command.page if allowed else None)
            case Post():
                await self._intake(actor).post(command)
            case Delete():
                await self._erase(forget=True, delete=True)
                self._host.shut_out(Refused("conversation_gone"))
            case Staff():
                if not await self._is_repeat(command.id):
                    with self._remembering_after(command.id if command.act != "type" else ""):
                        await self._reception().act(command)
            case frames.VisitorTyping() if self._ledger.with_staff:
                self._services.bell.ring(Ring(self._conversation))
            case frames.VisitorTyping():
                due = now - self._typed_at > limits.TYPING_EVERY_SECONDS
                if due and "typing" in self._tail.state.controls and not self._signals:
                    self._typed_at = now
                    self._signal(Typing())
            case frames.Stop():
                turn = self.running_turn
                if turn and command.turn in ("", turn.pending.turn):
                    turn.halt("stopped")
            case _ if not (command.id and await self._is_repeat(command.id)):
                await self._execute_once(command, actor)

    async def resume(self, send: frames.Send, actor: Actor) -> None:
        """After resting: one write checks that nothing has changed, takes the lease and stores
        the message. If it has no lease then, nothing is done, and it is of no more use."""
        self._journal.retake_with_next_save()
        try:
            sessions.check_acting(self._session, self._conversation, actor.origin)
            await self.execute(send, None, actor)
        except Refused as refusal:
            # Any other may rest on settings that have changed since.
            if refusal.code == "storage":
                raise

    async def settle(self) -> None:
        """Starts what should run next, or gives the lease back if nothing should."""
        if not self._journal.open or self._services.closing or self.running_turn:
            return
        ended, self._turn = self._turn, None
        self._has_answered = self._has_answered or bool(ended and ended.pending.from_visitor)
        if ended and ended.wants_person:
            # If this fails the visitor is still offered one.
            with contextlib.suppress(Refused):
                await self._reception().ask_for_the_bot()
        await self._adapt()
        if not self._journal.open:
            return
        if (left := self._tail.state.turn) and all(p.turn != left for p in self._ledger.pending):
            # It was passed on to a fallback that has no use for it, or staff came between.
            self._journal.emit(TurnEnd(left, "ok"))
        if self._ledger.pending:
            self._listen = True
            self._turn = Turn(
                self._journal, self._ledger, self._tail, self._responder, self._services
            )
            self._turn.task.add_done_callback(self._after_turn)
            return
        if not self._ledger.with_staff:
            await self._tend_listener()
        if not (self._listener or self._signals or self._staff_typing):
            # If this fails the lease stays, and the next patrol settles again.
            with contextlib.suppress(Refused):
                await self._release("release")

    async def shut_down(self) -> None:
        await self._quieten("interrupted")
        self._ledger.take_starts_back(but=self._turn.pending if self._turn else None)
        unfinished = self._ledger.pending or self._responder.adapter.listening
        with contextlib.suppress(Refused):
            await self._release("hand over" if unfinished else "release")
        self.give_up()

    def give_up(self) -> None:
        """Stops at once, and stores nothing more."""
        self._journal.lose()

    def verify_lease(self) -> None:
        """A write finds out for certain whether the lease is still ours."""
        self._journal.save_within(0)

    @property
    def _session(self) -> Session:
        return self._responder.session

    def _recover(self) -> None:
        cut_off = [message for message in self._tail.messages if message.status == "streaming"]
        for pending in self._ledger.pending:
            backstage = self._tail.backstage.get(pending.turn)
            if pending.started and backstage and (steps := endings.cut_off(backstage.rounds)):
                name, now = secrets.token_urlsafe(9), timezone.now()
                for event in endings.showing(
                    Message(name, "bot", [*steps], now, turn=pending.turn)
                ):
                    self._journal.emit(event)
        for event in endings.recover(self._ledger, self._tail):
            self._journal.emit(event)
        for message in cut_off:
            self._journal.note(happenings.message_created(message))
        self._journal.set_state(typing=False, page_call=None, missed=self._ledger.missed)

    def _new_responder(self, session: Session) -> Responder:
        return Responder(
            self._conversation, self._journal, self._ledger, self._tail, session, self._services
        )

    async def _is_repeat(self, frame_id: str) -> bool:
        known = frame_id in self._ledger.recent_ids or frame_id in self._tail.positions
        return known or bool(await self._journal.recall(frame_id))

    async def _execute_once(self, request: frames.Request, actor: Actor) -> None:
        if len(self._signals) >= MAX_SIGNALS:
            raise Refused("queue_full")
        if not self.running_turn:
            await self._adapt()
        for_vendor = isinstance(request, frames.Feedback) or (
            isinstance(request, frames.Rate) and not self._reception().asks_rating
        )
        if for_vendor and self._responder.owes_login:
            raise Refused("busy", endings.VISITOR_WORDS["busy"])
        if isinstance(request, frames.Clear | frames.Restart):
            await self._clear(request)
            return
        for_staff = isinstance(request, frames.AskForPerson) or (
            isinstance(request, frames.Send) and self._reception().hears
        )
        with (self._remembering_after if for_staff else self._remembering)(request.id or ""):
            if isinstance(request, frames.Claim | frames.Result):
                if not (turn := self.running_turn):
                    raise Refused("call_gone")
                turn.page_calls.receive(request)
            elif signal := await self._intake(actor).accept(request):
                self._signal(signal)

    @contextlib.contextmanager
    def _remembering(self, frame_id: str) -> Iterator[None]:
        if frame_id:
            self._ledger.remember(frame_id)
        try:
            yield
        except Refused:
            self._ledger.forget(frame_id)
            raise

    @contextlib.contextmanager
    def _remembering_after(self, frame_id: str) -> Iterator[None]:
        """For a step, which waits for the bot's last write: that must not store it as done.

        If a crash comes in between, the step itself knows a repeat.
        """
        yield
        if frame_id:
            self._ledger.remember(frame_id)

    def _intake(self, actor: Actor) -> Intake:
        parts = self._journal, self._ledger, self._tail, self._session, self._responder.counting
        return Intake(*parts, actor.address, self._reception())

    def _reception(self) -> Reception:
        parts = self._journal, self._ledger, self._tail, self._session, self._responder.counting
        return Reception(
            *parts, self._address, self._staff_typing, lambda: self._quieten("stopped")
        )

    async def _clear(self, request: frames.Clear | frames.Restart) -> None:
        await self._erase(isinstance(request, frames.Clear), frame_id=request.id or "")
        self._services.tasks.start(self._responder.close())
        self._responder = self._new_responder(self._session)

    async def _erase(self, forget: bool, delete: bool = False, frame_id: str = "") -> None:
        await spend(limits.clear_allowance(self._session))
        await self._quieten("stopped")
        await self._reception().close()
        # Not only on settling: what replaces a chat that staff had must not go to the disk.
        self.follow(self._session)
        sides = forgetting.erasable(self._ledger) if forget else []
        # Before the next greeting, since a vendor may know both conversations by one name.
        if self._ledger.side in sides and await self._responder.forget_now():
            sides.remove(self._ledger.side)
        ledger = self._ledger.cleared()
        if frame_id:
            # Only here, or the stopped turn's last write would store the frame as done.
            ledger.remember(frame_id)
        if delete:
            # A first conversation keeps its row.
            ledger.note_page(None)
        self._host.start_over(await self._journal.erase(ledger, sides, delete))
        self._ledger, self._resume = ledger, False

    async def _adapt(self) -> None:
        if self._responder.outdated:
            await self._quieten("interrupted")
            await self._responder.close()
            self._responder = self._new_responder(self._session)
        self.follow(self._session)
        history = self._session.client.history
        if self._journal.volatile and history != "none" and not self._ledger.pending:
            # A message that waits for Retry would take its text to the disk.
            self._ledger.drop_retries()
            self._ledger.drop_traces()
            self._ledger.note_page(None)
            if self._ledger.introduction:
                self._ledger.note_introduction([])
            self._journal.show_failures()
            self._responder.adapter.drop_content()
            self._ledger.drop_sides(but=forgetting.erasable(self._ledger))
            self._journal.go_durable()
        self._responder.follow_visitor()
        version = self._session.identity_version
        if self._ledger.with_staff:
            pass
        elif self._responder.owes_greeting:
            await self._greet(version)
        elif self._responder.owes_login:
            again = self._returned and await may_spend(limits.signal_allowance(self._session))
            self._ledger.queue_login(version, again)
        self._returned = False
        introduced = self._ledger.introduction is not None
        self._journal.show_desk(reviewed=history == "review", introduced=introduced)

    async def _greet(self, identity_version: int) -> None:
        """Over the limits, the greeting waits for a message that is within them."""
        if not (self._ledger.pending or self._visited):
            return
        if not (self._ledger.pending or self._greeting_refused):
            allowance = limits.prompt_allowance(self._session, self._address)
            self._greeting_refused = not await may_spend(allowance)
        if self._ledger.pending or not self._greeting_refused:
            self._ledger.queue_greeting(identity_version)

    async def _tend_listener(self) -> None:
        adapter, listener = self._responder.adapter, self._listener
        if self._host.watched:
            self._watched_at = time.monotonic()
        watched = time.monotonic() - self._watched_at < adapter.linger_seconds
        watched = watched and not self._responder.owes_login
        if listener and (listener.task.done() or not watched):
            await tasks.cancel(listener.task)
            self._listener = None
            self._listen = not listener.gave_up
        resume, self._resume = self._resume and watched and not self._listener, False
        resume = resume and await may_spend(limits.signal_allowance(self._session))
        watched = watched and self._journal.open
        if not self._listener and watched and (resume or (self._listen and adapter.listening)):
            self._listener = Listener(self._responder, resume, self._services.tasks)
            self._listener.task.add_done_callback(self._settle_soon)

    def _signal(self, signal: Signal) -> None:
        task = self._services.tasks.start(self._responder.signal(signal))
        self._signals.add(task)
        task.add_done_callback(self._signals.discard)
        task.add_done_callback(self._settle_soon)

    async def _quieten(self, status: TurnStatus) -> None:
        self._staff_typing.stop()
        if turn := self.running_turn:
            turn.halt(status)
            await asyncio.wait([turn.task])
        if self._listener:
            await tasks.cancel(self._listener.task)
            self._listener = None

    async def _release(self, lease: LeaseAction) -> None:
        stored_at = await self._journal.save(lease, sync=lease != "release")
        rests = self._can_rest
        self._host.vacate(stored_at, rests)
        if not rests:
            self._services.tasks.start(self._responder.close())

    @property
    def _can_rest(self) -> bool:
        """Only where a next message is likely, and storing it would be all that there is to do."""
        with_bot = self._has_answered and not (self._ledger.handoff or self._reception().hears)
        return bool(self._journal.released) and with_bot and self._responder.can_rest

    def _abandon(self) -> None:
        """The lease is lost: stop at once, and leave the rest to whoever has it now."""
        self._host.vacate(None)

        async def stop() -> None:
            await self._quieten("interrupted")
            await self._responder.close()

        self._services.tasks.start(stop())

    def _after_turn(self, task: asyncio.Task[None]) -> None:
        if task.cancelled() or task.exception():
            # Settling would run the same turn again; recovery ends it instead.
            self.give_up()
        if self._listener:
            self._listener.nudge()
        self._host.settle_soon()

    def _settle_soon(self, _: asyncio.Task[None]) -> None:
        self._host.settle_soon()
