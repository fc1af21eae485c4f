"""An owner's adapter, kept in step with the client's gateway and the visitor's identity."""

import asyncio
import functools
import secrets
from collections.abc import Awaitable, Callable
from typing import get_args

from msgspec.structs import replace

from chatweb import database
from chatweb.clients.connection import new_context, only_vendor_errors, open_adapter
from chatweb.clients.models import Gateway
from chatweb.conversations.rules import offers
from chatweb.conversations.rules.history import history
from chatweb.conversations.rules.records import Pending
from chatweb.conversations.storage import uploads
from chatweb.events.inputs import Greeting, Input, Login, Utterance
from chatweb.events.messages import Control, State
from chatweb.events.server_frames import StateChange
from chatweb.vendors.base import Adapter, AnyAdapter, Context, NoState, Outputs
from chatweb.vendors.errors import VendorError
from chatweb.vendors.settings import Settings

from .journal import Journal


def binding(gateway: Gateway) -> str:
    """Differs between vendor accounts, whose conversation ids and payloads cannot be mixed."""
    return f"{gateway.pk} {gateway.vendor} {gateway.parameters.get('baseAddress', '')}"


class Responder:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._gateway = journal.session.client.gateway
        self._rebind()
        context = new_context(journal.services.http)
        context.history = functools.partial(history, journal)
        context.attachment = lambda upload: database.read(uploads.read, journal.room.id, upload)
        try:
            self.adapter = open_adapter(self._gateway, context, journal.ledger.adapter_state)
        except VendorError as error:
            self.adapter = _Unusable(error, context)
        else:
            journal.ledger.adapter_state = self.adapter.state
        controls = tuple(name for name in get_args(Control) if name in self.adapter.features)
        journal.set_state(controls=controls)

    @property
    def outdated(self) -> bool:
        gateway = self._journal.session.client.gateway
        return (gateway.pk, gateway.updated_at) != (self._gateway.pk, self._gateway.updated_at)

    def follow_visitor(self) -> None:
        """Queues the greeting, or a login if the identity changed after it."""
        ledger, session = self._journal.ledger, self._journal.session
        self.adapter.context.visitor = replace(
            session.visitor, language=ledger.language, timezone=ledger.timezone
        )
        changed = ledger.identity_version != session.identity_version
        ledger.identity_version = session.identity_version
        if "greeting" in self.adapter.features and not ledger.greeted:
            ledger.greeted = True
            ledger.pending.insert(0, _unprompted(Greeting()))
        elif "identity" in self.adapter.features and changed:
            ledger.pending.append(_unprompted(Login()))

    async def call(self, work: Callable[[AnyAdapter], Awaitable[None]]) -> None:
        """A call outside any turn: if it fails, only the owner hears of it."""
        try:
            with only_vendor_errors(self._gateway, self.adapter.context.visitor):
                async with asyncio.timeout(self.adapter.timeout):
                    await work(self.adapter)
        except VendorError as error:
            await self._journal.report(error)

    async def close(self, forget: bool = False) -> None:
        if forget:
            await self.call(lambda adapter: adapter.forget())
        await self.call(lambda adapter: adapter.close())

    def _rebind(self) -> None:
        """After a change of vendor the transcript stays, and the vendor's side starts anew."""
        journal, ledger = self._journal, self._journal.ledger
        if ledger.binding == binding(self._gateway):
            return
        ledger.binding, ledger.adapter_state = binding(self._gateway), None
        ledger.greeted = False
        ledger.pending = [p for p in ledger.pending if isinstance(p.input, Utterance)]
        if ledger.failed and not isinstance(ledger.failed.input, Utterance):
            ledger.failed = None
        offers.spend(journal)
        state = State(failure=journal.state.failure if ledger.failed else None)
        if state != journal.state:
            journal.emit(StateChange(state))


class _Unusable(Adapter[Settings, NoState]):
    """Stands in for a gateway that cannot work, so that messages are still kept."""

    label = "This gateway"

    def __init__(self, error: VendorError, context: Context) -> None:
        super().__init__(Settings(), NoState(), context)
        self._error = error

    def reply(self, input: Input) -> Outputs:
        raise self._error


def _unprompted(input: Input) -> Pending:
    return Pending(secrets.token_urlsafe(9), input)
