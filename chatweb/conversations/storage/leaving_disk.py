"""Takes the chats of clients that keep no history off the disk, also those of absent visitors."""

import contextlib
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils import timezone

from chatweb import crypto, database
from chatweb.clients.models import ChatClient
from chatweb.conversations.models import Case, Conversation, Line, Upload
from chatweb.conversations.rules.ledger import Head
from chatweb.events.messages import WITH_STAFF
from chatweb.events.transcript import Cursor
from chatweb.jobs.queue import job

from . import forgetting, uploads, volatile
from .shelves import Shelves, VolatileHead

# A chat that has been quiet for longer is erased, so that old ones cannot fill the memory.
IN_USE = timedelta(hours=1)
CONVERSATIONS_PER_STEP = 25
UPLOADS_PER_STEP = 5


@job("conversations.leave_disk", "Take chats off the disk for clients without history")
@transaction.atomic
def leave_disk(_: None) -> bool:
    """One step. A conversation that has an owner is moved by that owner."""
    if volatile.store() is volatile.memory and not volatile.memory.served:
        return False  # the server's patrol does it within a minute
    now = timezone.now()
    clients = list(ChatClient.objects.filter(history="none").values_list("pk", flat=True))
    stored = Conversation.objects.filter(client__in=clients, volatile=False).exclude(
        sealed_head=b""
    )
    with_staff = Case.objects.filter(status__in=WITH_STAFF, live=True)
    stored = stored.exclude(pk__in=with_staff.values("conversation"))
    # Staff's copy holds all of these, and their visitor may still follow a mail's link.
    unread = Line.objects.filter(case__conversation=OuterRef("pk"), case__live=True, position=0)
    stored = stored.exclude(Exists(unread.filter(shared=True, case__length=OuterRef("length"))))
    rows = stored.exclude(lease_until__gt=now).select_for_update()[:CONVERSATIONS_PER_STEP]
    for row in rows:
        _move(row, keep=row.active_at > now - IN_USE)
    if rows:
        database.scrub_after_commit()
    files = Upload.objects.filter(session__client__in=clients, volatile=False, case=None)
    for upload in (files := files.select_for_update(of=["self"])[:UPLOADS_PER_STEP]):
        uploads.take_off_disk(upload)
    return bool(rows or files)


def client_saved(instance: ChatClient, created: bool, **_: Any) -> None:
    if instance.history == "none" and not created:
        leave_disk.enqueue(None)


def _move(row: Conversation, keep: bool) -> None:
    shelves = Shelves(row.pk, row.volatile_below)
    if keep:
        entries = shelves.take_off_disk()
        row.volatile_below = end = max(
            row.volatile_below, row.tail_start, max(entries, default=-1) + 1
        )
        head = VolatileHead(
            Cursor(row.epoch, row.sequence), bytes(row.sealed_head), row.tail_start, end
        )
        Shelves(row.pk, end).write(entries, head)
    else:
        shelves.empty_disk()
        shelves.empty_volatile()
    row.volatile, sealed, row.sealed_head = True, row.sealed_head, b""
    with contextlib.suppress(crypto.LostKey):
        row.sealed_head = forgetting.remnant(crypto.unseal(sealed, Head).ledger)
    row.save(update_fields=["volatile", "volatile_below", "sealed_head"])
