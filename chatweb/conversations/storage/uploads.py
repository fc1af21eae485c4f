"""A session's files: encrypted in Django's default storage, and gone with their rows."""

import contextlib
from collections.abc import Sequence
from datetime import timedelta
from typing import Any
from uuid import UUID

import msgspec
from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import Error, OperationalError, transaction
from django.db.models import Q, QuerySet, Sum
from django.utils import timezone

from chatweb import crypto, database
from chatweb.clients.models import Session
from chatweb.conf import conf
from chatweb.conversations.models import Case, Conversation, Upload
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.blocks import Attachment
from chatweb.files.types import ReadFile
from chatweb.jobs.queue import job
from chatweb.vendors.base import AttachedFile

from . import volatile

MAX_PER_MESSAGE = 5
MAX_PER_SESSION = 100
MAX_FROM_STAFF = 200
MAX_SESSION_BYTES = 100 * 2**20
MAX_VOLATILE_SESSION_BYTES = 25 * 2**20
# A volatile file that is older than this gives way to a new one when there is no room.
PROTECTED = timedelta(minutes=30)
# From its row to its content.
WRITING = timedelta(seconds=5)
# The name of a file in its bag.
CONTENT = ""


def add(session: Session, name: str, file: ReadFile) -> Attachment:
    upload = Upload(session=session, size=len(file.data), volatile=session.client.history == "none")
    # The row first: whatever happens next, deleting it removes the file too.
    with transaction.atomic():
        database.one_at_a_time("volatile uploads" if upload.volatile else f"uploads {session.pk}")
        if upload.volatile:
            _drop_lost(session.uploads.all())
        sizes = [*_own(session).values_list("size", flat=True), upload.size]
        most = MAX_VOLATILE_SESSION_BYTES if upload.volatile else MAX_SESSION_BYTES
        if len(sizes) > MAX_PER_SESSION or sum(sizes) > most:
            limits = f"{MAX_PER_SESSION} files or {most // 2**20} MB"
            raise Refused("file_count", f"A chat holds at most {limits}.")
        if upload.volatile and not _make_room(upload.size):
            raise Refused("busy", "There is no room for more files now. Try again later.")
        upload.save(force_insert=True)
    return _fill(upload, name, file)


def add_from_staff(case: Case, name: str, file: ReadFile) -> Attachment:
    """The visitor cannot read it until it is sent."""
    if case.uploads.filter(from_staff=True).count() >= MAX_FROM_STAFF:
        raise Refused("file_count", f"Staff can add at most {MAX_FROM_STAFF} files to a chat.")
    return _fill(Upload.objects.create(case=case, from_staff=True, size=len(file.data)), name, file)


def _fill(upload: Upload, name: str, file: ReadFile) -> Attachment:
    content = AttachedFile(file.kind, name, file.media_type, file.data)
    sealed = crypto.encrypt(msgspec.msgpack.encode(content))
    try:
        if upload.volatile:
            volatile.store().put(upload.path, {CONTENT: sealed})
        else:
            default_storage.save(upload.path, ContentFile(sealed))
    except (OSError, OperationalError) as error:
        upload.delete()
        raise OperationalError(f"The upload could not be stored: {error}") from None
    return Attachment(str(upload.pk), file.kind, name, download=upload.from_staff)


def read(session_id: UUID, upload_id: str) -> AttachedFile | None:
    return read_among(Upload.objects.filter(session=session_id), upload_id)


def read_among(files: QuerySet[Upload], upload_id: str) -> AttachedFile | None:
    try:
        sealed = _sealed(files.get(pk=upload_id))
    except (Upload.DoesNotExist, ValidationError):
        return None
    return msgspec.msgpack.decode(crypto.decrypt(sealed), type=AttachedFile) if sealed else None


def describe(session: Session, upload_ids: Sequence[str]) -> list[Attachment]:
    """The blocks for a message. Only the session's own files count, in modes that are still on."""
    if len(upload_ids) > MAX_PER_MESSAGE:
        raise Refused("file_count")
    blocks = []
    for upload_id in upload_ids:
        file = read_among(_own(session), upload_id)
        if file is None:
            raise Refused("file_gone")
        if file.kind not in session.client.active_input_modes:
            raise Refused("file_type", f"{file.kind} input is turned off.")
        blocks.append(Attachment(upload_id, file.kind, file.name))
    return blocks


def mark_sent(upload_ids: Sequence[str], conversation: UUID) -> None:
    """A file goes with its conversation, and so cannot be in two."""
    files = Upload.objects.filter(pk__in=upload_ids)
    files.filter(sent_in=None).update(sent_in=conversation)
    if files.exclude(sent_in=conversation).exists():
        raise Refused("file_gone")


def share(upload_ids: Sequence[str], case: Case) -> None:
    """The files of messages that both sides can read. Staff's copy is always on disk."""
    files = Upload.objects.filter(pk__in=upload_ids)
    files.filter(from_staff=False).update(case=case)
    if case.live:
        sent = files.filter(from_staff=True, case=case)
        sent.update(session=case.session_id, sent_in=case.conversation)
    for upload in files.filter(volatile=True):
        if sealed := _sealed(upload):
            _put_on_disk(upload, sealed)


def unshare(case: Case, but: Sequence[str]) -> None:
    others = case.uploads.exclude(pk__in=but)
    others.filter(session=None).delete()
    others.update(case=None)


def erase(conversation: UUID) -> None:
    """A recent file that is still unsent may be in the draft of another conversation."""
    files = Upload.objects.filter(session__conversations=conversation)
    unsent = Q(sent_in=None)
    siblings = Conversation.objects.filter(session__conversations=conversation, deleted=False)
    if siblings.exclude(pk=conversation).exists():
        unsent &= Q(created_at__lt=timezone.now() - PROTECTED)
    files = files.filter(Q(sent_in=conversation) | unsent)
    files.exclude(case=None).update(session=None)
    files.delete()


def take_off_disk(upload: Upload) -> None:
    """A recent file moves to the volatile store if there is room; any other is deleted."""
    database.one_at_a_time("volatile uploads")
    recent = upload.created_at > timezone.now() - PROTECTED
    if recent and _make_room(upload.size) and (sealed := _sealed(upload)):
        volatile.store().put(upload.path, {CONTENT: sealed})
        remove_content(upload)
        Upload.objects.filter(pk=upload.pk).update(volatile=True)
    else:
        upload.delete()


@job("conversations.delete_file", "Delete an uploaded file")
def delete_file(path: str) -> None:
    default_storage.delete(path)


def remove_content(instance: Upload, **_: Any) -> None:
    path, on_disk = instance.path, not instance.volatile
    if on_disk:
        # For a crash before the attempt below, a failure of it, or a file still being written.
        delete_file.enqueue(path, delay=30)

    def attempt() -> None:
        with contextlib.suppress(Error, OSError):  # the job, or the store's expiry, sees to it
            delete_file(path) if on_disk else volatile.store().drop(path, [CONTENT])

    transaction.on_commit(attempt, robust=True)


def _own(session: Session) -> QuerySet[Upload]:
    return session.uploads.filter(from_staff=False)


def _put_on_disk(upload: Upload, sealed: bytes) -> None:
    remove_content(upload)
    # Under a new name, which no job that is still to delete the old one knows.
    upload.generation, upload.volatile = upload.generation + 1, False
    try:
        default_storage.delete(upload.path)
        default_storage.save(upload.path, ContentFile(sealed))
    except OSError as error:
        raise OperationalError(f"The upload could not be stored: {error}") from None
    upload.save(update_fields=["generation", "volatile"])


def _sealed(upload: Upload) -> bytes | None:
    if upload.volatile:
        return volatile.store().get(upload.path, [CONTENT]).get(CONTENT)
    with contextlib.suppress(FileNotFoundError), default_storage.open(upload.path) as file:
        return bytes(file.read())
    return None


def _drop_lost(uploads: QuerySet[Upload]) -> bool:
    """The rows of volatile files outlast a restart. True if there were any."""
    written = uploads.filter(volatile=True, created_at__lt=timezone.now() - WRITING)
    lost = [upload.pk for upload in written if not volatile.store().holds(upload.path, CONTENT)]
    return bool(lost and written.filter(pk__in=lost).delete())


def _make_room(size: int) -> bool:
    held = Upload.objects.filter(volatile=True)
    excess = size + (held.aggregate(sum=Sum("size"))["sum"] or 0)
    excess -= int(conf.MEMORY_UPLOAD_MEGABYTES * 2**20)
    old = held.filter(created_at__lt=timezone.now() - PROTECTED).order_by("created_at")
    doomed = []
    for pk, freed in old.values_list("pk", "size") if excess > 0 else ():
        doomed.append(pk)
        if (excess := excess - freed) <= 0:
            held.filter(pk__in=doomed).delete()
            break
    return excess <= 0 or (_drop_lost(held) and _make_room(size))
