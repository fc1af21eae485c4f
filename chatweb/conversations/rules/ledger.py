"""The server's side of a conversation. Only its own methods change it."""

import secrets
from typing import Any

import msgspec

from chatweb.events.inputs import Greeting, Input, Login, Utterance
from chatweb.events.messages import State

from .records import Pending, Record

RECENT_IDS = 100


class Ledger(Record):
    pending: list[Pending] = []
    failed: Pending | None = None
    # Frame ids already acted on. They outlive a clear, so a late resend still changes nothing.
    recent_ids: list[str] = []
    # Which vendor account `adapter_state` belongs to.
    binding: str = ""
    adapter_state: Any = None
    greeted: bool = False
    counted: bool = False
    identity_version: int = 0
    # Messages whose transient buttons are still live.
    asking: list[str] = []
    language: str = ""
    timezone: str = ""

    def cleared(self) -> "Ledger":
        return Ledger(recent_ids=self.recent_ids, language=self.language, timezone=self.timezone)

    @property
    def in_play(self) -> set[str]:
        """The messages that are still to be answered, by either side."""
        return {*self.asking, *(pending.turn for pending in self.pending)}

    def note_browser(self, language: str, timezone: str) -> None:
        self.language, self.timezone = language, timezone

    def remember(self, frame_id: str) -> None:
        self.recent_ids = [*self.recent_ids[1 - RECENT_IDS :], frame_id]

    def forget(self, frame_id: str) -> None:
        """After a refusal the same frame may come again."""
        self.recent_ids = [other for other in self.recent_ids if other != frame_id]

    def count_once(self) -> bool:
        """True the first time."""
        first, self.counted = not self.counted, True
        return first

    def enqueue(self, pending: Pending) -> None:
        # If its turn is next, the write that accepts it serves as the one before the vendor call.
        pending.started = not self.pending
        self.pending.append(pending)

    def withdraw(self, pending: Pending) -> None:
        self.pending = [other for other in self.pending if other is not pending]

    def start(self, pending: Pending) -> bool:
        """True if that has yet to be stored."""
        fresh, pending.started = not pending.started, True
        return fresh

    def finish(self, pending: Pending, retry: bool) -> None:
        self.withdraw(pending)
        self.failed = pending if retry else None

    def drop_failed(self) -> None:
        self.failed = None

    def ask(self, message_id: str) -> None:
        if message_id not in self.asking:
            self.asking.append(message_id)

    def stop_asking(self) -> list[str]:
        asking, self.asking = self.asking, []
        return asking

    def bind(self, binding: str) -> bool:
        """True if that is another vendor account, where only what was typed still has a meaning."""
        if binding == self.binding:
            return False
        self.binding, self.adapter_state, self.greeted = binding, None, False
        self.pending = [p for p in self.pending if isinstance(p.input, Utterance)]
        if self.failed and not isinstance(self.failed.input, Utterance):
            self.failed = None
        return True

    def keep_state(self, state: object) -> None:
        self.adapter_state = state

    def follow_visitor(self, identity_version: int, greets: bool, logs_in: bool) -> None:
        """Queues the greeting, or a login if the identity changed after it."""
        changed, self.identity_version = self.identity_version != identity_version, identity_version
        if greets and not self.greeted:
            self.greeted = True
            self.pending.insert(0, _unprompted(Greeting()))
        elif logs_in and changed:
            self.pending.append(_unprompted(Login()))


class Head(Record):
    state: State = msgspec.field(default_factory=State)
    ledger: Ledger = msgspec.field(default_factory=Ledger)


def _unprompted(input: Input) -> Pending:
    return Pending(secrets.token_urlsafe(9), input)
