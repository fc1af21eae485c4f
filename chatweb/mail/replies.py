"""Mails staff's unread replies.

Anyone can type any address. So nothing is sent but what staff have written, no part of it is the
visitor's choice, there is a cap, and whoever gets a mail can stop the next.
"""

import base64
from typing import Any
from uuid import UUID

import msgspec
from django.db import transaction
from django.urls import reverse

from chatweb import crypto, locales
from chatweb.clients import links
from chatweb.clients.models import Session, meter
from chatweb.clients.models.meter import DAY, Quota
from chatweb.conf import conf
from chatweb.conversations import desk
from chatweb.conversations.models import Case
from chatweb.conversations.rules import handoffs
from chatweb.conversations.rules.history import text_of
from chatweb.conversations.rules.records import Agent
from chatweb.conversations.storage import backroom, lines
from chatweb.events.blocks import Attachment
from chatweb.events.messages import Message
from chatweb.jobs.queue import job

from . import sending

# Time for the visitor to read it, and for staff to add to it.
GATHER_SECONDS = 60
PER_ADDRESS_AND_DAY = 10
PER_CLIENT_AND_DAY = 500
STOP_SECONDS = 90 * DAY


class Recipient(msgspec.Struct, array_like=True):
    client: UUID
    address: str

    @property
    def mailbox(self) -> str:
        """Without the ways in which one mailbox has many names."""
        name, _, domain = self.address.lower().rpartition("@")
        return f"{name.partition('+')[0].replace('.', '')}@{domain}"

    @property
    def stop(self) -> Quota:
        """Used up once they have asked for no more."""
        return Quota(f"{self.client} mail stopped {self.mailbox}", 1, STOP_SECONDS)

    @property
    def has_stopped(self) -> bool:
        try:
            meter.check([self.stop])
        except meter.OverQuota:
            return True
        return False

    @property
    def token(self) -> str:
        return base64.urlsafe_b64encode(crypto.seal(self)).decode().rstrip("=")


class Letter(msgspec.Struct):
    """It holds no text, so that erasing the case leaves nothing to send."""

    case: UUID
    start: int
    end: int


def may_owe_mail(case: Case, **_: Any) -> None:
    if conf.SEND_MAIL:
        gather.enqueue(case.pk, delay=min(GATHER_SECONDS, case.client.wait_seconds))


@job("mail.gather", "See whether a visitor has read staff's replies")
@transaction.atomic
def gather(case_id: UUID) -> None:
    case = Case.objects.select_for_update().filter(pk=case_id).first()
    if not (case and (to := _recipient(case))):
        return
    letter = Letter(case.pk, case.mailed_below, case.length)
    if not _unread(case, letter):
        return
    if to.has_stopped:
        _tell_staff(case, letter, "whoever has that address has asked for no more mail")
        return
    quotas = [
        Quota(f"mail to {to.mailbox}", PER_ADDRESS_AND_DAY, DAY),
        Quota(f"{to.client} mail", PER_CLIENT_AND_DAY, DAY),
    ]
    try:
        with transaction.atomic():
            meter.charge(quotas)
    except meter.OverQuota as over:
        _tell_staff(case, letter, "the day's cap is reached. They go after midnight UTC")
        gather.enqueue(case_id, delay=over.retry_after)
        return
    Case.objects.filter(pk=case.pk).update(mailed_below=letter.end)
    deliver.enqueue(letter)


@job("mail.deliver", "Mail staff's replies to a visitor")
def deliver(letter: Letter) -> None:
    case = Case.objects.filter(pk=letter.case).first()
    if not (case and (to := _recipient(case)) and (replies := _unread(case, letter))):
        return
    if to.has_stopped:
        return
    client = case.client
    language = locales.choose([case.details.language, client.language_code])
    words = client.words(language)
    parts = [*map(_as_text, replies)]
    reachable = case.live and case.session_id
    session = reachable and Session.objects.active().filter(pk=reachable).first()
    if session and (back := links.absolute(links.talk_path(session))):
        back += f"?conversation={case.conversation}" if client.allow_conversations else ""
        parts.append(f"{words['open']}:\n{back}")
    if stop := links.absolute(reverse("chatweb_mail:stop", args=[to.token])):
        query = f"?language={language}"
        parts.append(f"-- \n{words['remove'].replace('{name}', to.address)}:\n{stop}{query}")
    subject = f"{client.title} ({words['unread'].replace('{count}', str(len(replies)))})"
    try:
        sending.send(client, to.address, subject, "\n\n".join(parts), f"{case.pk} {letter.end}")
    except sending.Undeliverable:
        _tell_staff(case, letter, "the mail server refuses the visitor's address")


def _tell_staff(case: Case, letter: Letter, cause: str) -> None:
    name = desk.message_id(case, "unmailed", f"{letter.end} {cause}")
    text = f"The unread replies were not mailed: {cause}."
    backroom.add_note(case.pk, handoffs.staff_message(name, Agent("chatweb"), [], text))


def _recipient(case: Case) -> Recipient | None:
    if Case.objects.readable().filter(pk=case.pk).exists() and (address := case.details.address):
        return Recipient(case.client_id, address)
    return None


def _unread(case: Case, letter: Letter) -> list[Message]:
    start = max(letter.start, case.read_below)
    said = case.readable_lines().filter(note=False, position__gte=start, position__lt=letter.end)
    return [message for line in said if (message := lines.entry(line).message).staff]


def _as_text(reply: Message) -> str:
    files = (f"[{block.name}]" for block in reply.blocks if isinstance(block, Attachment))
    name = reply.author.name if reply.author else ""
    return "\n".join(filter(None, [f"{name}:", *files, text_of(reply)]))
