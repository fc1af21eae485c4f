"""Takes the steps of a handoff, for the visitor and for staff. The seat's lock is held."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from msgspec.structs import replace

from chatweb.clients.models import Session
from chatweb.clients.models.meter import Quota
from chatweb.conf import conf
from chatweb.conversations.rules import handoffs, happenings, limits, markup
from chatweb.conversations.rules.commands import Staff
from chatweb.conversations.rules.handoffs import Step
from chatweb.conversations.rules.ledger import Ledger
from chatweb.conversations.rules.records import Handoff
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.rules.tail import Tail
from chatweb.events import client_frames as frames
from chatweb.events.messages import Message

from .allowances import spend
from .counting import Counting
from .journal import Journal

# The inbox says so again every few seconds.
TYPING_SECONDS = 6.0


class StaffTyping:
    def __init__(self, journal: Journal, on_stop: Callable[[], None]) -> None:
        self._journal = journal
        self._on_stop = on_stop
        self._timer: asyncio.Handle | None = None

    def __bool__(self) -> bool:
        return self._timer is not None

    def go_on(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(TYPING_SECONDS, self.stop)
        self._journal.set_state(typing=True)

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
            self._journal.set_state(typing=False)
            self._on_stop()


@dataclass
class Reception:
    """For one request."""

    journal: Journal
    ledger: Ledger
    tail: Tail
    session: Session
    counting: Counting
    address: str
    typing: StaffTyping
    # Stops the running turn and the listener.
    silence_bot: Callable[[], Awaitable[None]]

    @property
    def hears(self) -> bool:
        """Whether the visitor's messages go to staff, and not to a bot."""
        return self.ledger.with_staff or self.session.client.is_live_chat

    @property
    def asks_rating(self) -> bool:
        """It can be changed until the visitor writes on. An ended vendor asks for its own."""
        return self._handoff.rating != "none" and self.tail.state.composer != "ended"

    async def accept(self, request: frames.Request) -> bool:
        """False if the request is not for staff."""
        handoff = self._handoff
        match request:
            case frames.AskForPerson():
                await self._ask(request)
            case frames.LeaveAddress():
                await self._note_address(request.address.strip())
            case frames.Read():
                await self._note_read(request.message_id)
            case frames.Rate() if self.asks_rating:
                await self._rate(request)
            case frames.LeaveAgent() if handoff.with_staff and not self.session.client.is_live_chat:
                await self._take(handoffs.release(handoff, "visitor"))
            case frames.EndChat() | frames.LeaveAgent() if handoff.with_staff:
                await self.close()
            case frames.Retry() | frames.Again() if self.hears:
                raise Refused("blocked")
            case _:
                return False
        return True

    async def hear(
        self,
        message: Message,
        page: frames.Page | None,
        quotas: Sequence[Quota],
        also: Callable[[], None],
    ) -> None:
        """Without a bot, the first message asks for a person, but gives away nothing before it."""

        def rule() -> Step:
            asked = handoffs.ask(self._handoff, self.tail.state, page, "visitor", consented=False)
            return asked.then(handoffs.hear(asked.handoff, message, page, self.tail.length))

        if not self.ledger.with_staff:
            await spend(limits.handoff_allowance(self.session, self.address))
        await self._take_counting(await self._silenced(rule), quotas, also)
        self.counting.add(messages=1)

    async def ask_for_the_bot(self) -> None:
        """Only where staff may read the chat already, since a bot cannot consent for a visitor."""
        client, page = self.session.client, self.ledger.page
        if (client.history == "review" or client.is_live_chat) and not self.session.trial:
            await spend(limits.handoff_allowance(self.session, self.address))
            await self._take(
                await self._silenced(
                    lambda: handoffs.ask(self._handoff, self.tail.state, page, "bot", False)
                )
            )

    async def act(self, command: Staff) -> None:
        if command.act == "type":
            holder = self._handoff.agent
            if self.ledger.with_staff and holder and holder.user == command.agent.user:
                self.typing.go_on()
            return
        if command.act == "release" and self.session.client.is_live_chat:
            # There is no bot to hand it to.
            command = replace(command, act="close")
        reviewed = self.session.client.history == "review"
        await self._take(
            await self._silenced(
                lambda: handoffs.act(self._handoff, self.tail.state, command, reviewed)
            )
        )
        self.typing.stop()

    async def close(self) -> None:
        """By the visitor."""
        if self.ledger.with_staff:
            await self._take(handoffs.close(self._handoff, "visitor"))

    @property
    def _handoff(self) -> Handoff:
        return self.ledger.handoff or Handoff()

    async def _ask(self, request: frames.AskForPerson) -> None:
        def rule() -> Step:
            page = request.page if request.page and request.page.url else self.ledger.page
            # Under review the visitor is asked nothing, so what came before review stays hidden.
            consented = self.session.client.history != "review"
            return handoffs.ask(self._handoff, self.tail.state, page, "visitor", consented)

        if self.ledger.with_staff:
            return
        if not self.session.client.hands_off:
            raise Refused("unsupported")
        await spend(limits.handoff_allowance(self.session, self.address))
        await self._take_counting(await self._silenced(rule))

    async def _note_address(self, address: str) -> None:
        if address == self._handoff.address:
            return
        if address:
            if not (self.ledger.with_staff and conf.SEND_MAIL):
                raise Refused("unsupported")
            _check_address(address)
            await spend(limits.address_allowance(self.session))
        await self._take(Step(replace(self._handoff, address=address)))

    async def _note_read(self, message_id: str) -> None:
        """It costs a write only when that saves a mail."""
        position, handoff = self.tail.positions.get(message_id, -1), self._handoff
        unread = self.tail.messages[max(handoff.read_below - self.tail.start, 0) :]
        if position >= handoff.read_below and any(message.staff for message in unread):
            await self._take(Step(replace(handoff, read_below=position + 1)))

    async def _rate(self, request: frames.Rate) -> None:
        good, comment, before = (
            request.positive,
            markup.text(request.comment).strip(),
            self._handoff,
        )
        if (good, comment) == (before.positive, before.comment):
            return
        await spend(limits.signal_allowance(self.session))
        await self._take(handoffs.rate(before, good, comment))
        self.counting.rated(good, before.positive)

    async def _silenced(self, rule: Callable[[], Step]) -> Step:
        """A rule that refuses leaves the bot alone; one that does not is asked again after it."""
        step = rule()
        if step.handoff.with_staff and not self.ledger.with_staff:
            await self.silence_bot()
            step = rule()
        return step

    async def _take_counting(
        self, step: Step, quotas: Sequence[Quota] = (), also: Callable[[], None] | None = None
    ) -> None:
        if first := self.ledger.count_once():
            step = Step(step.handoff, (), [happenings.of("conversation.started")]).then(step)
        try:
            await self._take(step, quotas, also)
        except Refused:
            if first:
                self.ledger.take_count_back()
            raise
        if first:
            self.counting.begun()

    async def _take(
        self, step: Step, quotas: Sequence[Quota] = (), also: Callable[[], None] | None = None
    ) -> None:
        if step.handoff == self._handoff and not step.messages:
            return
        opening = step.handoff.with_staff and not self.ledger.with_staff
        await self.journal.take(step, quotas, also)
        self.counting.stepped(step, opening)
        if not step.handoff.with_staff:
            self.typing.stop()
        elif opening:
            self.journal.set_state(typing=False)
            # A vendor's request for consent must still have its buttons afterwards.
            if step.handoff.composer == "open":
                self.journal.close_questions()


def _check_address(address: str) -> None:
    try:
        validate_email(address)
    except ValidationError:
        raise Refused("bad_address") from None
    # Quoted names and literal hosts are valid, but serve only to misdirect mail.
    if address.startswith('"') or address.endswith(("]", "@localhost")):
        raise Refused("bad_address")
