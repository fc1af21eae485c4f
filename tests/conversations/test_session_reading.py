from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.db import connection

from chatweb import crypto
from chatweb.clients.models import ChatClient, Gateway, Session
from chatweb.conversations.models import Conversation
from chatweb.conversations.rules.refusals import Refused
from chatweb.conversations.storage import checkpoints, leases, sessions
from chatweb.database import rows


@pytest.fixture
def session(db):
    first, second = (Gateway.objects.create(name=n, parameters={"a": [n]}) for n in "12")
    client = ChatClient.objects.create(
        name="c", gateway=first, fallback_gateway=second, history="review", strings={"a": "é"}
    )
    return Session.objects.open(client, tag="t", extra_context="x")


def test_it_reads_what_the_orm_reads(session, django_assert_num_queries):
    def described(s):
        models = s, s.client, s.client.gateway, s.client.fallback
        return [[getattr(m, f.attname) for f in m._meta.concrete_fields] for m in models]

    expected, found = described(Session.objects.get()), sessions.by_key(session.access_key)
    with django_assert_num_queries(0):
        assert described(found) == expected


def test_any_change_shows_at_once(session):
    assert sessions.active(session.pk).client is sessions.active(session.pk).client
    for name in ("new", "c"):
        ChatClient.objects.update(name=name)
        assert sessions.active(session.pk).client.name == name
    Gateway.objects.filter(name="2").update(parameters={})
    assert sessions.active(session.pk).client.fallback.parameters == {}
    Session.objects.update(anonymous=True)
    with pytest.raises(Refused):
        sessions.active(session.pk)


def test_a_lease_is_taken_once_and_not_kept_without_the_key(session):
    start = leases.first_cursor(session.pk)
    assert checkpoints.claim(session.pk, session, "a", start).cursor == start
    assert checkpoints.claim(session.pk, session, "b", start) == "a"
    Conversation.objects.update(holder="", sealed_head=bytes(40))
    with pytest.raises(crypto.LostKey):
        checkpoints.claim(session.pk, session, "b", start)
    assert Conversation.objects.get().holder == ""


@pytest.mark.parametrize(
    ("model", "change"),
    [
        (Session, {"tag": "u"}),
        (Session, {"anonymous": True}),
        (Session, {"trial": True}),
        (Session, {"sealed_visitor": b""}),
        (Session, {"identity_version": 1}),
        (Session, {"expires_at": datetime(2020, 1, 1, tzinfo=UTC)}),
        (ChatClient, {"allow_feedback": True}),
        (ChatClient, {"fallback_gateway": None}),
        (Gateway, {"sealed_secrets": b"x"}),
    ],
)
def test_a_session_is_current_until_something_changes(session, model, change):
    read = sessions.active(session.pk)
    Session.objects.update(expires_at=read.expires_at + timedelta(1))
    assert sessions.is_current(read)
    model.objects.update(**change)
    assert not sessions.is_current(read)


@pytest.mark.parametrize("zone", [UTC, ZoneInfo("Asia/Kolkata")])
@pytest.mark.parametrize("microsecond", [0, 120])
def test_a_time_is_written_as_the_orm_writes_it(zone, microsecond):
    time = datetime(2030, 1, 2, 3, 4, 5, microsecond, zone)
    assert rows.moment(time) == connection.ops.adapt_datetimefield_value(time)
