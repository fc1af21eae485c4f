import contextlib
from typing import Any

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import BaseCommand, CommandError
from django.db import transaction
from django.db.models import Model

from chatweb import crypto
from chatweb.clients.models import Gateway, Session
from chatweb.conversations.models import Case, Conversation, Line, StoredMessage, Upload
from chatweb.conversations.storage import lines
from chatweb.jobs.models import Job
from chatweb.webhooks.models import Delivery, Webhook

SEALED: list[tuple[type[Model], str]] = [
    (Gateway, "sealed_secrets"),
    (Session, "sealed_key"),
    (Session, "sealed_visitor"),
    (Conversation, "sealed_head"),
    (StoredMessage, "sealed_entry"),
    (Case, "sealed_details"),
    (Line, "sealed_entry"),
    (Line, "sealed_vector"),
    (Job, "sealed_payload"),
    (Webhook, "sealed_url"),
    (Webhook, "sealed_secrets"),
    (Delivery, "sealed_payload"),
]
BATCH = 500


class Command(BaseCommand):
    help = (
        "Encrypts everything again under SECRET_KEY. Old keys must be in SECRET_KEY_FALLBACKS, and "
        "can be dropped afterwards. Safe while servers run, and safe to run again."
    )

    def handle(self, *args: Any, **options: Any) -> None:
        self.done = self.unreadable = 0
        for model, field in SEALED:
            self._rotate_column(model, field)
        for pk in list(Upload.objects.filter(volatile=False).values_list("pk", flat=True)):
            self._rotate_upload(Upload.objects.filter(pk=pk).first())
        for pk in list(Case.objects.values_list("pk", flat=True)):
            # What cannot be read has been counted above.
            with contextlib.suppress(crypto.LostKey), transaction.atomic():
                for case in Case.objects.select_for_update().filter(pk=pk):
                    lines.index_again(case)
        self.stdout.write(f"Encrypted {self.done} values under the current key.")
        if self.unreadable:
            raise CommandError(
                f"{self.unreadable} values were left as they are. {crypto.LostKey()}"
            )

    def _rotate_column(self, model: type[Model], field: str) -> None:
        rows = model._default_manager.exclude(**{field: b""}).exclude(**{field: None})
        rows = rows.order_by("pk")
        batch = list(rows.values_list("pk", field)[:BATCH])
        while batch:
            with transaction.atomic():
                for pk, sealed in batch:
                    # Only if no server has written the value since it was read.
                    if fresh := self._reseal(sealed):
                        rows.filter(pk=pk, **{field: sealed}).update(**{field: fresh})
            batch = list(rows.filter(pk__gt=batch[-1][0]).values_list("pk", field)[:BATCH])

    def _rotate_upload(self, upload: Upload | None) -> None:
        if upload is None or not default_storage.exists(old := upload.path):
            return
        with default_storage.open(old) as file:
            fresh = self._reseal(file.read())
        if fresh:
            # Under a new name, so that an interruption leaves one whole copy.
            upload.generation += 1
            default_storage.delete(upload.path)
            default_storage.save(upload.path, ContentFile(fresh))
            kept = Upload.objects.filter(pk=upload.pk).update(generation=upload.generation)
            default_storage.delete(old if kept else upload.path)

    def _reseal(self, sealed: bytes) -> bytes | None:
        try:
            fresh = crypto.encrypt(crypto.decrypt(sealed))
        except crypto.LostKey:
            self.unreadable += 1
            return None
        self.done += 1
        return fresh
