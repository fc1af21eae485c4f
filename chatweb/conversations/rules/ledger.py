"""The server's side of a conversation. Only its own methods change it."""

import secrets
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
from django.utils import timezone
from msgspec.structs import replace

from chatweb.events.client_frames import Page
from chatweb.events.inputs import Greeting, Input, Login, Press, Utterance
from chatweb.events.messages import Failure, Message, Missed, State

from .outcomes import Outcome
from .records import Failed, Handoff, Pending, Record, Side
from .traces import Trace

RECENT_IDS = 100
FAILURES_KEPT = 100
# Enough for a full queue. Each holds its message's text.
RETRIES_KEPT = 25
SIDES_KEPT = 10
TRACES_KEPT = 20
_INTERRUPTED = Failure("interrupted", "The answer was interrupted.", retry=True)


class Ledger(Record):
    pending: list[Pending] = []
    # Stored here first, as a visitor's message is, and shown after that.
    posting: Message | None = None
    # The same, for the messages of a step in a handoff.
    stepping: list[Message] = []
    handoff: Handoff | None = None
    # Oldest first.
    failures: list[Failed] = []
    # Turns whose input a vendor has rejected. In the history, they would fail all later ones.
    left_out: list[str] = []
    # Frame ids already acted on. They outlive a clear, so a late resend still changes nothing.
    recent_ids: list[str] = []
    # The one that answers now is the last.
    sides: list[Side] = []
    counted: bool = False
    outcome: Outcome | None = None
    # It has been cleared, so its id may have named a case that is no more.
    renewed: bool = False
    # The last identity for which a login was queued.
    identity_version: int = 0
    # Messages whose transient buttons are still live.
    asking: list[str] = []
    language: str = ""
    timezone: str = ""
    # Where the visitor was last known to be, for what comes without a page.
    page: Page | None = None
    # The labels and answers of the owner's form before the chat, once it is answered.
    introduction: list[tuple[str, str]] | None = None
    # Only of a trial. Oldest first.
    traces: list[Trace] = []

    # Only in heads of the first release.
    failed: Pending | None = None
    binding: str = ""
    adapter_state: Any = None
    greeted: bool = False

    def upgrade(self, state: State) -> None:
        """Takes over what the first release kept in fields of its own."""
        if self.binding:
            owed = any(p and isinstance(p.input, Login) for p in (self.failed, *self.pending))
            version = -1 if owed else self.identity_version
            self.sides = [Side(self.binding, self.adapter_state, self.greeted, version)]
            self.binding, self.adapter_state, self.greeted = "", None, False
        if failed := self.failed:
            self.failed = None
            self.finish(failed, state.failure or _INTERRUPTED)

    def cleared(self) -> "Ledger":
        return Ledger(
            recent_ids=self.recent_ids,
            renewed=True,
            language=self.language,
            timezone=self.timezone,
            page=self.page,
        )

    @property
    def in_play(self) -> set[str]:
        """The messages that are still to be answered, by either side."""
        return {*self.asking, *(pending.turn for pending in self.pending)}

    @property
    def accepted(self) -> list[Message]:
        """The messages that are safe here, and may not be in the transcript yet."""
        waiting = (pending.message for pending in self.pending)
        return [*filter(None, [*waiting, self.posting]), *self.stepping]

    @property
    def with_staff(self) -> bool:
        return bool(self.handoff and self.handoff.with_staff)

    def take_step(self, handoff: Handoff, messages: Sequence[Message]) -> Callable[[], None]:
        """Returns what undoes it. If staff get the chat, no turn may be running."""
        before = self.handoff, self.pending, self.failures, self.side.greeted
        opening = handoff.with_staff and not self.with_staff
        self.handoff, self.stepping = handoff, list(messages)
        if opening:
            # What the bot has yet to answer is now for staff.
            if any(isinstance(pending.input, Greeting) for pending in self.pending):
                self.side.greeted = False
            self.pending, self.failures = [], []

        def undo() -> None:
            self.handoff, self.stepping = before[0], []
            if opening:
                _, self.pending, self.failures, self.side.greeted = before

        return undo

    def end_step(self) -> None:
        self.stepping = []

    def return_to_bot(self) -> None:
        """The visitor writes on after a closing. A "thanks" must not cost the rating."""
        if (handoff := self.handoff) and not handoff.with_staff:
            rating = "none" if handoff.rating == "given" else handoff.rating
            self.handoff = replace(handoff, status="bot", rating=rating)

    def hold_post(self, message: Message | None) -> None:
        self.posting = message

    def note_trace(self, trace: Trace) -> None:
        self.traces = [*self.traces, trace][-TRACES_KEPT:]

    def drop_traces(self) -> None:
        self.traces = []

    def note_browser(self, language: str, timezone: str) -> None:
        self.language, self.timezone = language, timezone

    def note_introduction(self, answers: list[tuple[str, str]] | None) -> None:
        self.introduction = answers

    def note_page(self, page: Page | None) -> None:
        self.page = page if page and page.url else None

    def remember(self, frame_id: str) -> None:
        self.recent_ids = [*self.recent_ids[1 - RECENT_IDS :], frame_id]

    def forget(self, frame_id: str) -> None:
        """After a refusal the same frame may come again."""
        self.recent_ids = [other for other in self.recent_ids if other != frame_id]

    def count_once(self) -> bool:
        """True the first time."""
        first, self.counted = not self.counted, True
        if first:
            self.outcome = Outcome(timezone.now())
        return first

    def take_count_back(self) -> None:
        self.counted, self.outcome = False, None

    def note_outcome(self, outcome: Outcome) -> None:
        self.outcome = outcome

    def enqueue(self, pending: Pending) -> None:
        # If its turn is next, the write that accepts it serves as the one before the vendor call.
        pending.started = not self.pending
        self.pending.append(pending)

    def withdraw(self, pending: Pending) -> None:
        self.pending = [other for other in self.pending if other is not pending]

    def start(self, pending: Pending) -> bool:
        """True if that has yet to be stored."""
        self.left_out = [turn for turn in self.left_out if turn != pending.turn]
        earlier = (f for f in self.failures if f.from_visitor and f.turn != pending.turn)
        self.failures = [
            # A late "yes" could approve something else.
            replace(f.without_retry() if f.again and f.again.once else f, superseded=True)
            for f in earlier
        ]
        fresh, pending.started = not pending.started, True
        return fresh

    def take_starts_back(self, but: Pending | None) -> None:
        """Of those that `enqueue` has marked, and whose turn will not begin after all."""
        for pending in self.pending:
            if pending is not but and not pending.fell_back:
                pending.started = False

    def pass_on(self, pending: Pending) -> None:
        """To the fallback, which knows no button of the other's, and greets by itself."""
        pending.fell_back = True
        if isinstance(pending.input, Press):
            pending.input = Utterance(pending.input.label)
        elif isinstance(pending.input, Greeting):
            self.side.greeted = False

    def finish(self, pending: Pending, failure: Failure | None, rejected: bool = False) -> None:
        self.withdraw(pending)
        if rejected:
            self.left_out = [*self.left_out[1 - RECENT_IDS :], pending.turn]
        if failure:
            again = replace(pending, message=None, started=False, fell_back=False)
            # A message that was asked again has its first answer still.
            unanswered = pending.from_visitor and not pending.supersedes
            failed = Failed(pending.turn, failure, again if failure.retry else None, unanswered)
            others = [replace(f, superseded=True) for f in self.failures if f.turn != pending.turn]
            old, recent = others[1 - FAILURES_KEPT : 1 - RETRIES_KEPT], others[1 - RETRIES_KEPT :]
            self.failures = [*(f.without_retry() for f in old), *recent, failed]

    @property
    def failure(self) -> Failure | None:
        """Of the last turn."""
        return next((f.failure for f in self.failures if not f.superseded), None)

    @property
    def missed(self) -> tuple[Missed, ...]:
        earlier = (f for f in self.failures if f.superseded and f.from_visitor)
        return tuple(Missed(f.turn, f.failure) for f in earlier)

    def to_retry(self, turn: str) -> Pending | None:
        # A second click on Retry must not reach for the failure before it.
        if not turn and any(p.from_visitor and not p.message for p in self.pending):
            return None
        failed = next((f for f in reversed(self.failures) if turn in ("", f.turn)), None)
        if not (failed and failed.again) or any(p.turn == failed.turn for p in self.pending):
            return None
        return replace(failed.again)

    def drop_retries(self) -> None:
        self.failures = [failed.without_retry() for failed in self.failures]

    def ask(self, message_id: str) -> None:
        if message_id not in self.asking:
            self.asking.append(message_id)

    def stop_asking(self) -> list[str]:
        asking, self.asking = self.asking, []
        return asking

    @property
    def side(self) -> Side:
        return self.sides[-1]

    def bind(self, binding: str, resumable: bool) -> bool:
        """True if that is another vendor account, where only what was typed still has a meaning.

        `resumable` says whether the one that answered until now could go on later.
        """
        if self.sides and self.side.binding == binding:
            return False
        if self.sides and not resumable:
            self.side.closed = True
        known = (side for side in self.sides if side.binding == binding and not side.closed)
        side = next(known, None) or Side(binding)
        self.sides = [*(other for other in self.sides if other is not side), side][-SIDES_KEPT:]
        self.identity_version = side.identity_version
        if self.handoff:
            self.handoff = replace(self.handoff, composer="open", max_input_chars=0)
        for pending in self.pending:
            if not isinstance(pending.input, Utterance):
                self.finish(pending, _INTERRUPTED if pending.from_visitor else None)
        self.failures = [
            f if f.again and isinstance(f.again.input, Utterance) else f.without_retry()
            for f in self.failures
            if f.from_visitor
        ]
        return True

    def drop_sides(self, but: Sequence[Side]) -> None:
        """Of the vendors that do not answer now."""
        self.sides = [side for side in self.sides if side is self.side or side in but]

    def keep_state(self, state: object) -> None:
        self.side.state = state

    def queue_greeting(self, identity_version: int) -> None:
        """A greeting opens the vendor's conversation under that identity."""
        self.side.greeted = True
        self.side.identity_version = self.identity_version = identity_version
        self.pending.insert(0, _unprompted(Greeting(), self.page))

    def queue_login(self, identity_version: int, again: bool) -> None:
        """Once for each identity, or with `again` also after one has failed."""
        waiting = any(isinstance(pending.input, Login) for pending in self.pending)
        if not waiting and (again or identity_version != self.identity_version):
            self.pending.append(_unprompted(Login(), self.page))
        self.identity_version = identity_version

    def logged_in(self, identity_version: int) -> None:
        self.side.identity_version = identity_version


class Head(Record):
    state: State = msgspec.field(default_factory=State)
    ledger: Ledger = msgspec.field(default_factory=Ledger)

    def __post_init__(self) -> None:
        self.ledger.upgrade(self.state)


def _unprompted(input: Input, page: Page | None) -> Pending:
    return Pending(secrets.token_urlsafe(9), input, page=page)
