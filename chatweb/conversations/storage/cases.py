"""Writes a case, and tells the parts above of it."""

from collections.abc import Sequence
from datetime import timedelta
from uuid import UUID

from django.utils import timezone

from chatweb.clients.models import Session
from chatweb.clients.models.session import RENEWAL
from chatweb.conversations.models import Case
from chatweb.conversations.rules.happenings import Happening
from chatweb.conversations.rules.history import files_of
from chatweb.conversations.rules.records import Handoff

from . import lines, signals, uploads
from .signals import Announcement, Subject


def save(case: Case, handoff: Handoff | None, with_status: bool, replied: bool = False) -> None:
    waited, details = case.waiting_since, case.details
    address = details.address
    if handoff:
        details.address, details.comment = handoff.address, handoff.comment
        case.details = details
        if details.address != address:
            # What went to a mistyped address has not been read.
            case.mailed_below = 0
        case.read_below, case.rating = handoff.read_below, handoff.positive
    if handoff and with_status:
        agent = handoff.agent
        case.status, case.waiting_since = handoff.status, handoff.waiting_since
        case.agent_id = agent.user if agent and agent.user else None
        case.agent_name = agent.name if agent else ""
    if with_status and not (case.live or case.kept_until):
        # It has outlived its session, and its last replies may still have to be mailed.
        case.kept_until = timezone.now() + RENEWAL
    case.save(force_update=True)
    if case.waiting_since and case.waiting_since != waited:
        signals.began_waiting.send(Case, case=case)
    if details.address and (replied or details.address != address):
        signals.may_owe_mail.send(Case, case=case)


def note_activity(case: Case, by_visitor: bool) -> None:
    """Only a visitor who acts has been told of the retention as it is now."""
    now = timezone.now()
    if by_visitor and (days := case.client.retention_days):
        case.kept_until = now + timedelta(days)
    elif case.kept_until:
        case.kept_until += now - case.active_at
    case.active_at = now


def keep_only_shared(case: Case) -> None:
    """Review has ended. The caller saves the case."""
    case.lines.filter(shared=False).delete()
    messages = (lines.entry(line).message for line in case.lines.all())
    uploads.unshare(case, but=[file for message in messages for file in files_of(message)])
    lines.index_again(case)
    details = case.details
    details.title = lines.first_words(case)
    case.details, case.reviewed_since = details, None


def subject(case: Case) -> Subject:
    return Subject(case.client_id, case.session_id, case.tag, case.conversation, case.pk)


def unread(session: Session, conversation: UUID) -> Subject:
    return Subject(session.client_id, session.pk, session.tag, conversation, None)


def announce(about: Subject, happenings: Sequence[Happening], readable: bool) -> None:
    announcements = [
        Announcement(h.kind, h.time, h.facts | h.words if readable or h.for_staff else h.facts)
        for h in happenings
    ]
    signals.happened.send(Case, subject=about, announcements=announcements)
