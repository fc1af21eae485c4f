"""Turns what happens in one conversation into counts. Nothing here waits or queries."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.utils import timezone
from msgspec.structs import replace

from chatweb.clients.models import Gateway, Session
from chatweb.conversations.rules.handoffs import Step
from chatweb.conversations.rules.ledger import Ledger
from chatweb.events.messages import Message, Thumb
from chatweb.events.outputs import Usage

from .reports import Reports


@dataclass
class Counting:
    """A conversation that began before outcomes were kept has none, and joins no heap."""

    reports: Reports
    session: Session
    ledger: Ledger

    def add(self, day: date | None = None, **amounts: int) -> None:
        self.reports.count(self.session.client, day, **amounts)

    def begun(self) -> None:
        """Once its first message is stored. Until a reply comes, it is unanswered."""
        self.add(self._first_day, conversations=1, left_unanswered=1)

    def turn_ended(self, replied: bool) -> None:
        if outcome := self.ledger.outcome:
            failed = any(failure.from_visitor for failure in self.ledger.failures)
            self._change(replied=outcome.replied or replied, failed=failed)

    def found_nothing(self) -> None:
        self.add(unanswered=1)
        self._change(found_nothing=True)

    def handed_over(self) -> None:
        self._change(handed_over=True)

    def stepped(self, step: Step, opening: bool) -> None:
        """`opening` is whether staff get the chat with this step."""
        if not (outcome := self.ledger.outcome):
            return
        handoff, asked_at = step.handoff, outcome.asked_at
        if opening and (asked_at := handoff.waiting_since):
            self.add(asked_at.date(), person_requests=1)
        if asked_at and any(message.staff for message in step.messages):
            waited = round((timezone.now() - asked_at).total_seconds() * 1000)
            self.add(asked_at.date(), person_replies=1, person_milliseconds=waited)
            asked_at = None
        self._change(handed_over=outcome.handed_over or handoff.with_staff, asked_at=asked_at)

    def thumbed(self, message: Message, before: Thumb, thumb: Thumb, comments: int) -> None:
        """On the day of the message, so that a change is taken off where it was added."""
        up, down = (thumb == "up") - (before == "up"), (thumb == "down") - (before == "down")
        amounts = {"good_ratings": up, "bad_ratings": down, "thumbs_up": up, "thumbs_down": down}
        self.add(message.time.date(), comments=comments, **amounts)
        outcome = self.ledger.outcome
        # To like a greeting or an announcement confirms no answer.
        if outcome and message.time >= outcome.began and not message.posted:
            self._judge(up, down)

    def rated(self, good: bool, before: bool | None = None) -> None:
        up, down = good - (before is True), (not good) - (before is False)
        self.add(self._first_day, good_ratings=up, bad_ratings=down, good_chats=up, bad_chats=down)
        self._judge(up, down)

    def spent(self, gateway: Gateway, usage: Usage) -> None:
        self.reports.count_tokens(self.session.client, gateway, usage)

    def used(self, documents: Iterable[str]) -> None:
        self.reports.count_documents(self.session.client, documents)

    @property
    def _first_day(self) -> date | None:
        return self.ledger.outcome.began.date() if self.ledger.outcome else None

    def _judge(self, good: int, bad: int) -> None:
        if outcome := self.ledger.outcome:
            self._change(good=outcome.good + good, bad=outcome.bad + bad)

    def _change(self, **changes: Any) -> None:
        if before := self.ledger.outcome:
            after = replace(before, **changes)
            self.ledger.note_outcome(after)
            if after.heap != before.heap:
                self.add(self._first_day, **{before.heap: -1, after.heap: 1})
