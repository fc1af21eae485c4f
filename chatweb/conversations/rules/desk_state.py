"""What the visitor is shown of a handoff."""

from datetime import timedelta

from django.utils import timezone
from msgspec.structs import replace

from chatweb.clients.models import ChatClient
from chatweb.conf import conf
from chatweb.events.messages import WITH_STAFF, Away, Control, Desk, State

from .records import Handoff


def shown(
    state: State, handoff: Handoff | None, client: ChatClient, controls: tuple[Control, ...]
) -> State:
    """`controls` are the vendor's."""
    if handoff is None:
        return replace(state, controls=controls)
    if handoff.with_staff:
        return replace(
            state,
            desk=_desk(handoff, client, state.desk.away if state.desk else None),
            handover="assigned" if handoff.agent else "queued",
            controls=("typing", "end" if client.is_live_chat else "leave"),
            composer="open",
            max_input_chars=0,
            offer_person=False,
        )
    if state.desk and state.desk.status in WITH_STAFF:
        composer, limit = handoff.composer, handoff.max_input_chars
        state = replace(state, handover="none", composer=composer, max_input_chars=limit)
    if handoff.rating != "none" and "rating" not in controls:
        controls += ("rating",)
    desk = Desk(handoff.status, address=handoff.address, rating=handoff.rating)
    return replace(state, desk=desk, controls=controls)


def _desk(handoff: Handoff, client: ChatClient, known: Away | None) -> Desk:
    away = client.away()
    # A closed time that has begun would start anew each time that it is worked out.
    if away and known and known.end == away.end and known.start < away.start <= timezone.now():
        away = known
    address_from = None
    if conf.SEND_MAIL and handoff.waiting_since:
        address_from = handoff.waiting_since + timedelta(seconds=client.wait_seconds)
        address_from = min(address_from, away.start) if away else address_from
    name = handoff.agent.name if handoff.agent else ""
    return Desk(handoff.status, name, away, address_from, handoff.address)
