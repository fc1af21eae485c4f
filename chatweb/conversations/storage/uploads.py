"""A session's files: encrypted in Django's default storage, and gone with their rows. Blocking."""

import contextlib
from collections.abc import Sequence
from typing import Any
from uuid import UUID

import msgspec
from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import Error, OperationalError, transaction

from chatweb import crypto
from chatweb.clients.models import Session
from chatweb.conversations.models import Upload
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.blocks import Attachment
from chatweb.files.types import ReadFile
from chatweb.vendors.base import AttachedFile

from . import volatile

MAX_PER_MESSAGE = 5
MAX_PER_SESSION = 100
MAX_SESSION_BYTES = 100 * 1024 * 1024


def add(session: Session, name: str, file: ReadFile) -> Attachment:
    sizes = list(session.uploads.values_list("size", flat=True))
    if len(sizes) >= MAX_PER_SESSION or sum(sizes) + len(file.data) > MAX_SESSION_BYTES:
        raise Refused("file_count")
    upload = Upload(session=session, size=len(file.data), volatile=session.client.history == "none")
    content = AttachedFile(file.kind, name, file.media_type, file.data)
    sealed = crypto.encrypt(msgspec.msgpack.encode(content))
    # The row first: whatever happens next, deleting it removes the file too.
    upload.save(force_insert=True)
    try:
        if upload.volatile:
            volatile.put(upload.path, sealed)
        else:
            default_storage.save(upload.path, ContentFile(sealed))
    except OSError as error:
        upload.delete()
        raise OperationalError(f"The upload could not be stored: {error}") from None
    return Attachment(str(upload.pk), file.kind, name)


def read(session_id: UUID, upload_id: str) -> AttachedFile | None:
    try:
        upload = Upload.objects.get(session_id=session_id, pk=upload_id)
        if upload.volatile:
            sealed = volatile.get(upload.path)
        else:
            with default_storage.open(upload.path) as file:
                sealed = file.read()
    except (Upload.DoesNotExist, ValidationError, FileNotFoundError):
        return None
    return msgspec.msgpack.decode(crypto.decrypt(sealed), type=AttachedFile) if sealed else None


def describe(session: Session, upload_ids: Sequence[str]) -> list[Attachment]:
    """The blocks for a message. Only the session's own files count, in modes that are still on."""
    if len(upload_ids) > MAX_PER_MESSAGE:
        raise Refused("file_count")
    blocks = []
    for upload_id in upload_ids:
        file = read(session.pk, upload_id)
        if file is None:
            raise Refused("file_gone")
        if file.kind not in session.client.active_input_modes:
            raise Refused("file_type", f"{file.kind} input is turned off.")
        blocks.append(Attachment(upload_id, file.kind, file.name))
    return blocks


def remove_content(instance: Upload, **_: Any) -> None:
    remove = volatile.drop if instance.volatile else default_storage.delete
    path = instance.path

    def attempt() -> None:
        with contextlib.suppress(Error):  # the cache lets it expire instead
            remove(path)

    transaction.on_commit(attempt, robust=True)
