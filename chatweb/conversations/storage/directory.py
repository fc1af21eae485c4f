"""Which conversations a visitor has, and which of them a request means."""

import contextlib
from uuid import UUID, uuid4

from django.db import transaction
from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from chatweb import database
from chatweb.clients.models import Session
from chatweb.conversations.models import Conversation
from chatweb.conversations.rules import outlines
from chatweb.conversations.rules.limits import MAX_CONVERSATIONS, NO_LOAD, Load
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.listing import ListedConversation
from chatweb.events.transcript import Cursor

from . import checkpoints, histories
from .leases import expired
from .shelves import Shelves


def find(session: Session, wanted: str | None) -> UUID:
    """The conversation with this id, or without one the newest. Raises Refused."""
    if not session.client.allow_conversations:
        return only(session, wanted)
    if not wanted:
        return _newest_first(session).values_list("pk", flat=True).first() or begin(session)
    with contextlib.suppress(ValueError):
        conversation = UUID(wanted)
        deleted = session.conversations.filter(pk=conversation).values_list("deleted", flat=True)
        # The first needs no row.
        if not next(iter(deleted), conversation != session.pk):
            return conversation
    raise Refused("conversation_gone")


def only(session: Session, wanted: str | None) -> UUID:
    """Where a client allows just the first. What was meant for another must not reach that."""
    if wanted not in (None, "", "new", str(session.pk)):
        raise Refused("conversation_gone")
    return session.pk


def begin(session: Session) -> UUID:
    """An empty conversation, which is then the newest. Raises Refused."""
    for row in _newest_first(session).filter(spoken=True, volatile=True):
        if Shelves(row.pk, row.volatile_below).lost:
            checkpoints.load(row.pk)  # which marks it as empty
    with transaction.atomic():
        database.one_at_a_time(f"conversations {session.pk}")
        if not session.conversations.exists():
            return session.pk
        rows, now = _newest_first(session), timezone.now()
        if empty := rows.filter(spoken=False).first():
            rows.filter(pk=empty.pk).update(used_at=now)
            return empty.pk
        if rows.count() >= MAX_CONVERSATIONS:
            raise Refused("max_conversations", limit=MAX_CONVERSATIONS)
        return session.conversations.create(id=uuid4(), epoch=Cursor.fresh().epoch, used_at=now).pk


def bring_forward(session: Session, wanted: str) -> None:
    """Makes it the newest, and so the one that opens. An unknown one changes nothing."""
    with contextlib.suppress(ValueError):
        session.conversations.filter(pk=UUID(wanted)).update(used_at=timezone.now())


def listed(session: Session) -> list[ListedConversation]:
    rows = _newest_first(session).filter(spoken=True)
    found = (
        outlines.outline(str(row.pk), row.used_at or row.created_at, histories.ends(row.pk))
        for row in rows
    )
    return [outline for outline in found if outline]


def load_besides(session: Session, conversation: UUID) -> Load:
    """What the visitor's other conversations take of the limits."""
    if not session.client.allow_conversations:
        return NO_LOAD
    now, messages, waiting = timezone.now(), 0, 0
    for row in _newest_first(session).exclude(pk=conversation):
        if not (row.volatile and Shelves(row.pk, row.volatile_below).lost):
            messages += row.length
            # What a dead process has left behind waits for the visitor, and not for a vendor.
            waiting += 0 if expired(row.lease_until, now) else row.waiting
    return Load(messages, waiting)


def _newest_first(session: Session) -> QuerySet[Conversation]:
    rows = Conversation.objects.filter(session=session, deleted=False).defer("sealed_head")
    return rows.order_by(Coalesce("used_at", "created_at").desc())
