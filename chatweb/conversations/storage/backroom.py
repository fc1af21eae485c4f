"""What staff do in a case without its conversation: notes, and all once the visitor is gone."""

from typing import cast
from uuid import UUID

from django.db import transaction

from chatweb import crypto
from chatweb.conversations.models import Case
from chatweb.conversations.rules import handoffs
from chatweb.conversations.rules.commands import Staff
from chatweb.conversations.rules.records import Agent, Entry, Handoff
from chatweb.conversations.rules.refusals import Refused
from chatweb.events.messages import DeskStatus, Message, State

from . import cases, lines, terms


@transaction.atomic
def add_note(case_id: UUID, note: Message) -> None:
    case = _locked(case_id)
    if not lines.holds(case, note.id):
        _append(case, note, is_note=True)
        case.save(update_fields=["revision"])


@transaction.atomic
def act(command: Staff) -> None:
    """A reply is kept, and mailed if the visitor has left an address."""
    case = _locked(command.case)
    if command.act == "type" or lines.holds(case, command.id):
        return
    if not case.with_staff and command.act not in ("release", "close"):
        raise Refused("visitor_gone", "The visitor no longer has this conversation.")
    step = handoffs.act(_handoff(case), State(), command, reviewed=False)
    for message in step.messages:
        _append(case, message)
    if step.happenings:
        case.live = False
        cases.note_activity(case, by_visitor=False)
        case.revision += 1
        cases.save(case, step.handoff, with_status=True, replied=command.act == "say")
        cases.announce(cases.subject(case), step.happenings, readable=True)


def _locked(case_id: UUID) -> Case:
    case = Case.objects.select_for_update().filter(pk=case_id, revoked=False).first()
    if case is None:
        raise Refused("conversation_gone")
    return case


def _append(case: Case, message: Message, is_note: bool = False) -> None:
    case.revision += 1
    sealed = crypto.seal(Entry(message))
    lines.write(case, [lines.Draft(case.length, message, sealed, case.shared, is_note)])
    terms.index(case, [message])
    case.length += not is_note


def _handoff(case: Case) -> Handoff:
    details = case.details
    return Handoff(
        cast(DeskStatus, case.status),
        agent=Agent(case.agent_name, str(case.agent_id or "")) if case.agent_name else None,
        waiting_since=case.waiting_since,
        address=details.address,
        read_below=case.read_below,
        positive=case.rating,
        comment=details.comment,
    )
