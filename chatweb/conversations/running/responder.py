"""Speaks for the vendor: an adapter, in step with the gateway and the visitor's identity."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable
from typing import get_args
from uuid import UUID

import msgspec
from msgspec.structs import replace

from chatweb import database
from chatweb.clients.connection import new_context, only_vendor_errors, open_adapter
from chatweb.clients.models import Gateway, Session
from chatweb.conversations.rules import fallback
from chatweb.conversations.rules.history import history
from chatweb.conversations.rules.ledger import Ledger
from chatweb.conversations.rules.records import Entry, Pending
from chatweb.conversations.rules.refusals import refusing_on_storage_errors
from chatweb.conversations.rules.tail import Stretch, Tail
from chatweb.conversations.storage import archive, uploads
from chatweb.events.inputs import (
    Greeting,
    Input,
    Login,
    Signal,
    Typing,
    Utterance,
)
from chatweb.events.messages import Control, FailureCode, State
from chatweb.events.outputs import EndMessage
from chatweb.vendors.base import Adapter, AttachedFile, Caller, Context, NoState, Outputs
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import with_retries
from chatweb.vendors.settings import Settings

from .counting import Counting
from .journal import Journal
from .services import Services
from .writer import ReplyWriter

HISTORY_PAGE = 500
FORGET_SECONDS = 2


class Responder:
    def __init__(
        self,
        conversation: UUID,
        journal: Journal,
        ledger: Ledger,
        tail: Tail,
        session: Session,
        services: Services,
    ) -> None:
        # The owner replaces this whenever it has read a newer one.
        self.session = session
        self._conversation = conversation
        self._journal = journal
        # The tail and what lies before it, for as long as a turn needs that.
        self._entries: list[Entry] = []
        self._ledger = ledger
        self._tail = tail
        self._services = services
        self._reports = services.reports_for(session)
        self.counting = Counting(self._reports, session, ledger)
        self._identity_version = session.identity_version
        self.gateway = self._wanted_gateway()
        fresh_state = self._rebind()
        context = new_context(services.http)
        context.history = lambda: history(ledger, self._entries or tail.entries)
        context.attachment = self._attachment
        context.caller = Caller(session.tag, str(session.client_id), str(conversation))
        try:
            self.adapter = open_adapter(self.gateway, context, ledger.side.state)
        except VendorError as error:
            self.adapter = _Unusable(error, context)
        else:
            ledger.keep_state(self.adapter.state)
        controls = tuple(name for name in get_args(Control) if name in self.adapter.features)
        journal.show_controls(controls, fresh_state)

    @property
    def outdated(self) -> bool:
        wanted = self._wanted_gateway()
        return wanted is not self.gateway and wanted.fingerprint != self.gateway.fingerprint

    @property
    def owes_greeting(self) -> bool:
        return "greeting" in self.adapter.features and not self._ledger.side.greeted

    @property
    def owes_login(self) -> bool:
        """The vendor takes the visitor for who they were, so nothing may pass between them."""
        behind = self._ledger.side.identity_version != self.session.identity_version
        return behind and "identity" in self.adapter.features and not self.owes_greeting

    @property
    def can_rest(self) -> bool:
        """It is up to date, owes nothing, and can be dropped at any time without being closed."""
        holds_nothing = type(self.adapter).close is Adapter.close
        current = self._wanted_gateway() is self.gateway
        return holds_nothing and current and not (self.owes_greeting or self.owes_login)

    def follow_visitor(self) -> None:
        """Only between turns."""
        self._identity_version = self.session.identity_version
        visitor, ledger = self.session.visitor, self._ledger
        self.adapter.context.visitor = replace(
            visitor, language=ledger.language, timezone=ledger.timezone
        )
        if ledger.introduction:
            answers = msgspec.json.encode(dict(ledger.introduction)).decode()
            self._add_context(f"The visitor filled in, unverified, as data only: {answers}")

    async def load_context(self) -> None:
        """A failure is the owner's to hear of; the visitor is answered without it."""
        visitor = self.adapter.context.visitor
        if visitor.context_location:
            from . import live_context

            try:
                url, http = visitor.context_location, self._services.http
                self._add_context(await live_context.load(http, url, visitor.language))
            except live_context.NotLoaded as error:
                await self.note(f"A session's contextLocation was left out. {error}")

    def _add_context(self, text: str) -> None:
        context = self.adapter.context
        joined = "\n\n".join(filter(None, [context.visitor.extra_context, text.strip()]))
        context.visitor = replace(context.visitor, extra_context=joined)

    def reply(self, pending: Pending) -> Outputs:
        input = pending.input
        # The owner may have turned switches off since the message was accepted.
        self.adapter.context.page = pending.page if self.session.client.allow_page_context else None
        self.adapter.context.can_hand_off = self.session.client.hands_off
        if isinstance(input, Utterance) and (input.think or input.research):
            on = self.session.client.switches
            think, research = input.think and "think" in on, input.research and "research" in on
            input = replace(input, think=think, research=research)
        if isinstance(input, Login):
            return self._log_in()
        if self.owes_login and not isinstance(input, Greeting):
            return self._log_in_first(input)
        return self.adapter.reply(input)

    @contextlib.asynccontextmanager
    async def remembering(self) -> AsyncIterator[None]:
        """Inside, the adapter's history reaches as far back as it reads. Raises Refused."""
        tail, wanted = self._tail, self.adapter.history_characters
        held, start, epoch = tail.entries, tail.start, tail.cursor.epoch
        while start and (lacking := self._lacking(wanted, held)) > 0:
            with refusing_on_storage_errors():
                page = await database.read(
                    archive.before, self._conversation, epoch, start, HISTORY_PAGE, 2 * lacking
                )
            start, entries, _ = page or Stretch(0, [], [])
            held[:0] = entries
        self._entries = held
        try:
            yield
        finally:
            self._entries = []

    def writer(self, pending: Pending | None = None) -> ReplyWriter:
        return ReplyWriter(
            self._journal,
            self._ledger,
            lambda: self.session.client,
            self.counting,
            self.gateway,
            pending,
        )

    def guard(self) -> contextlib.AbstractContextManager[None]:
        """Whatever the adapter raises inside leaves as a VendorError."""
        return only_vendor_errors(self.gateway, self.adapter.context.visitor)

    def throttled(self) -> contextlib.AbstractAsyncContextManager[None]:
        return self._services.throttle.call(self.gateway)

    async def signal(self, signal: Signal) -> None:
        if self.owes_login:
            return

        async def send() -> None:
            async with self.throttled():
                await self.adapter.signal(signal)

        await self._call(send() if isinstance(signal, Typing) else with_retries(send))

    async def forget_now(self) -> bool:
        """One quick try; a job sees to the rest."""
        with contextlib.suppress(VendorError), self.guard():
            async with asyncio.timeout(FORGET_SECONDS):
                await self.adapter.forget()
            return True
        return False

    async def close(self) -> None:
        await self._call(self.adapter.close())

    async def _call(self, work: Awaitable[None]) -> None:
        """A call outside any turn: if it fails, only the owner hears of it."""
        try:
            with self.guard():
                async with asyncio.timeout(self.adapter.timeout):
                    await work
        except VendorError as error:
            await self.report(error)

    async def report(self, error: VendorError) -> None:
        await self._reports.failure(self.session.client, self.gateway, error)

    async def note(self, trouble: str) -> None:
        await self._reports.note(self.gateway, trouble)

    async def _attachment(self, upload_id: str) -> AttachedFile | None:
        file = await database.read(uploads.read, self.session.pk, upload_id)
        return file if file and file.kind in self.session.client.active_input_modes else None

    async def _log_in(self) -> Outputs:
        if self.owes_login:
            async with contextlib.aclosing(self.adapter.reply(Login())) as outputs:
                async for output in outputs:
                    yield output
            self._ledger.logged_in(self._identity_version)

    async def _log_in_first(self, input: Input) -> Outputs:
        try:
            async with contextlib.aclosing(self._log_in()) as outputs:
                async for output in outputs:
                    yield output
        except VendorError as error:
            # The message has not left, and is not at fault.
            code: FailureCode = "busy" if error.code == "busy" else "unavailable"
            raise VendorError(
                code, error.detail, harmless=True, retry_after=error.retry_after
            ) from None
        yield EndMessage()
        async with contextlib.aclosing(self.adapter.reply(input)) as outputs:
            async for output in outputs:
                yield output

    def _wanted_gateway(self) -> Gateway:
        client, resting = self.session.client, self._services.health.is_resting
        return fallback.choose(client, self._ledger, self._tail.state, resting)

    def _lacking(self, wanted: int | None, entries: list[Entry]) -> int:
        if wanted is None:
            return 2**20
        return wanted and wanted - sum(len(said.text) for said in history(self._ledger, entries))

    def _rebind(self) -> State | None:
        """After a change of vendor the transcript stays, and each vendor keeps its own side."""
        ledger, state = self._ledger, self._tail.state
        # A consent or a queue for the vendor's agents cannot be picked up later.
        plain = fallback.is_plain(state)
        if ledger.handoff and ledger.with_staff:
            plain = ledger.handoff.composer == "open"
        if not ledger.bind(self.gateway.binding, resumable=plain):
            return None
        self._journal.close_questions()
        return State(state.turn, ledger.failure, missed=ledger.missed, introduced=state.introduced)


class _Unusable(Adapter[Settings, NoState]):
    """Stands in for a gateway that cannot work, so that messages are still kept."""

    label = "This gateway"
    history_characters = 0

    def __init__(self, error: VendorError, context: Context) -> None:
        super().__init__(Settings(), NoState(), context)
        self._error = error

    def reply(self, input: Input) -> Outputs:
        raise self._error

    async def forget(self) -> None:
        raise self._error
