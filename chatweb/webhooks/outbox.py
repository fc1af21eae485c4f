"""Queues events, in the transaction that causes them."""

from collections.abc import Sequence
from typing import Any

from chatweb import crypto
from chatweb.conversations.storage.signals import Announcement, Subject

from . import events, sending
from .models import Delivery, Webhook, any_row


def happened(subject: Subject, announcements: Sequence[Announcement], **_: Any) -> None:
    if not any_row(Webhook, "WHERE enabled"):
        return
    for webhook in Webhook.objects.filter(enabled=True).only("events", "failures", "limited"):
        wanted = [told for told in announcements if told.kind in webhook.events]
        if wanted and (not webhook.limited or webhook.clients.filter(pk=subject.client).exists()):
            Delivery.objects.bulk_create(_delivery(webhook, subject, told) for told in wanted)
            sending.wake(webhook)


def _delivery(webhook: Webhook, subject: Subject, announcement: Announcement) -> Delivery:
    has_words = events.has_words(announcement)
    return Delivery(
        webhook=webhook,
        event=announcement.kind,
        sealed_payload=crypto.seal(events.describe(subject, announcement)),
        has_words=has_words,
        # Words are kept only where there is a case for them to be erased with.
        kept=bool(subject.case) or not has_words,
        client=subject.client,
        tag=subject.tag,
        conversation=subject.conversation,
        case=subject.case,
    )
