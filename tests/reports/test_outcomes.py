"""How a conversation moves between heaps, and on which day."""

from datetime import timedelta

import msgspec
import pytest
from asgiref.sync import async_to_sync, sync_to_async
from django.utils import timezone
from msgspec.structs import replace

from chatweb import database
from chatweb.clients.models import Session
from chatweb.conversations.rules import handoffs
from chatweb.conversations.rules.ledger import Ledger
from chatweb.conversations.rules.records import Agent, Handoff
from chatweb.conversations.running.counting import Counting
from chatweb.conversations.running.reports import Reports
from chatweb.events.messages import Message, State
from chatweb.reports.figures import HEAPS
from tests.support.rows import new_client

pytestmark = pytest.mark.django_db


@pytest.fixture
def counting():
    return Counting(Reports(), Session.objects.open(new_client()), Ledger())


@pytest.fixture
def stored(counting, monkeypatch):
    # On the test's own connection, which has its rows.
    monkeypatch.setattr(database, "write_lightly", lambda work, *args: sync_to_async(work)(*args))

    def read(*fields):
        async_to_sync(counting.reports.flush)()
        rows = counting.session.client.daily_counts.values("day", *fields)
        today = timezone.now().date()
        days = {(today - row.pop("day")).days: {k: v for k, v in row.items() if v} for row in rows}
        return {ago: counts for ago, counts in days.items() if counts}

    return read


def test_later_events_move_a_conversation_on_the_day_it_began(counting, stored):
    ledger, began = counting.ledger, timezone.now() - timedelta(days=3)
    ledger.count_once()
    ledger.note_outcome(replace(ledger.outcome, began=began))
    reply = Message("m", "bot", [], began)
    greeting = Message("g", "bot", [], began - timedelta(seconds=1))
    for happen, heap in [
        (counting.begun, "left_unanswered"),
        (lambda: counting.turn_ended(replied=True), "assumed"),
        (lambda: counting.thumbed(greeting, "none", "up", 0), "assumed"),
        (lambda: counting.thumbed(reply, "none", "up", 0), "confirmed"),
        (lambda: counting.thumbed(reply, "up", "down", 0), "disliked"),
        (lambda: counting.thumbed(reply, "down", "none", 0), "assumed"),
        (lambda: counting.rated(True), "confirmed"),
        (lambda: counting.rated(False, before=True), "disliked"),
        (counting.found_nothing, "left_unanswered"),
        (counting.handed_over, "handed_over"),
        (lambda: counting.thumbed(reply, "none", "up", 0), "handed_over"),
    ]:
        happen()
        assert stored("conversations", *HEAPS) == {3: {"conversations": 1, heap: 1}}
    feedback = stored("thumbs_up", "thumbs_down", "good_chats", "bad_chats")
    assert feedback == {3: {"thumbs_up": 2, "bad_chats": 1}}


def test_only_the_first_message_of_staff_ends_the_wait(counting, stored):
    counting.ledger.count_once()
    asked = handoffs.ask(Handoff(), State(), None, "visitor", True).handoff
    asked = replace(asked, waiting_since=timezone.now() - timedelta(days=1))
    counting.stepped(handoffs.Step(asked), opening=True)
    for _ in range(2):
        said = handoffs.staff_message("m", Agent("Ann"), [], "Hello")
        counting.stepped(handoffs.Step(asked, [said]), opening=False)
    assert stored("person_requests", "person_replies", "person_milliseconds") == {
        1: {
            "person_requests": 1,
            "person_replies": 1,
            "person_milliseconds": pytest.approx(86_400_000, abs=30_000),
        }
    }


def test_a_conversation_stored_by_an_earlier_release_joins_no_heap(counting, stored):
    counting.ledger = msgspec.json.decode('{"counted": true}', type=Ledger)
    assert not counting.ledger.count_once()
    counting.turn_ended(replied=True)
    counting.found_nothing()
    counting.handed_over()
    assert stored("unanswered", *HEAPS) == {0: {"unanswered": 1}}
