"""Copies for staff the reviewed conversations that were stored before there were cases."""

import contextlib
from uuid import UUID

from django.db import transaction

from chatweb import crypto
from chatweb.conversations.models import Case, Conversation
from chatweb.jobs.queue import job

from . import checkpoints, filing
from .shelves import Shelves

PER_STEP = 25


@job("conversations.file_earlier", "List the reviewed conversations of an earlier release")
@transaction.atomic
def file_earlier(after: UUID | None) -> None:
    rows = Conversation.objects.filter(client__history="review", deleted=False, volatile=False)
    rows = rows.exclude(session=None).select_related("session__client").order_by("pk")
    rows = rows.select_for_update(of=["self"]).filter(**{"pk__gt": after} if after else {})
    for row in (some := list(rows[:PER_STEP])):
        if row.spoken and not Case.objects.filter(conversation=row.pk).exists():
            with contextlib.suppress(crypto.LostKey), transaction.atomic():
                _file(row)
    if len(some) == PER_STEP:
        file_earlier.enqueue(some[-1].pk, delay=0.2)


def _file(row: Conversation) -> None:
    checkpoint = checkpoints.load(row.pk)
    assert row.session is not None
    assert checkpoint.tail is not None
    ledger, (start, entries, _) = checkpoint.head.ledger, checkpoint.tail
    shown = {entry.message.id for entry in entries}
    order = filing.Filing(
        session=row.session,
        length=start + len(entries),
        unshown=[message for message in ledger.accepted if message.id not in shown],
        language=ledger.language,
        timezone=ledger.timezone,
        page=ledger.page,
        stepped=True,
    )
    filing.file(Shelves(row.pk, row.volatile_below), order, {})
    case = Case.objects.filter(conversation=row.pk)
    case.filter(lines=None).delete()
    case.update(created_at=row.created_at, active_at=row.active_at)
