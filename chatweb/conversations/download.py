"""A visitor's transcript: the vendor's where it keeps one, or else ours."""

from datetime import UTC
from uuid import UUID
from zoneinfo import ZoneInfo

from chatweb.clients.connection import call_once
from chatweb.clients.models import GatewayFailure, Session
from chatweb.vendors.errors import VendorError

from .rules import plain
from .rules.endings import VISITOR_WORDS
from .rules.records import Side
from .rules.refusals import Refused
from .storage import checkpoints, histories


def transcript(session: Session, conversation: UUID, language: str, timezone: str) -> str:
    """Blocks. It only reads, and so needs no lease. `timezone` is a known one, or empty."""
    client = session.client
    if client.gateway.has("download"):
        head = checkpoints.load(conversation).head
        # The vendor knows nothing of what the owner's staff have said.
        theirs = "download" in head.state.controls and not head.ledger.handoff
        side = head.ledger.side if theirs else None
        # Where only the site's server has spoken, the vendor has no conversation yet.
        begun = side and (side.greeted or not client.gateway.has("greeting"))
        if side and begun and side.binding == client.gateway.binding:
            return _from_vendor(session, side)
    words = client.words(language)
    messages = (entry.message for entry in histories.whole(conversation))
    return plain.transcript(client.title, messages, words, ZoneInfo(timezone) if timezone else UTC)


def _from_vendor(session: Session, side: Side) -> str:
    gateway = session.client.gateway
    if gateway.has("identity") and side.identity_version != session.identity_version:
        # It would be the transcript of who the visitor was.
        raise Refused("busy", VISITOR_WORDS["busy"])
    try:
        return call_once(gateway, lambda a: a.download(), session.visitor, side.state)
    except VendorError as error:
        GatewayFailure.record(gateway.pk, error.safe_detail)
        raise Refused(error.code, VISITOR_WORDS[error.code]) from None
