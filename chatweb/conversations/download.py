"""The transcript as the vendor keeps it."""

from uuid import UUID

from chatweb.clients.connection import call_once
from chatweb.clients.models import GatewayFailure, Session
from chatweb.vendors.errors import VendorError

from .rules.endings import VISITOR_WORDS
from .rules.refusals import Refused
from .storage import checkpoints


def vendor_transcript(session: Session, conversation: UUID) -> str:
    """Blocks. It only reads the vendor's state, and so needs no lease."""
    head, gateway = checkpoints.load(conversation).head, session.client.gateway
    side = head.ledger.side if "download" in head.state.controls else None
    if side is None or side.binding != gateway.binding:
        raise Refused("unsupported")
    if gateway.has("identity") and side.identity_version != session.identity_version:
        # It would be the transcript of who the visitor was.
        raise Refused("busy", VISITOR_WORDS["busy"])
    try:
        return call_once(gateway, lambda a: a.download(), session.visitor, side.state)
    except VendorError as error:
        GatewayFailure.record(gateway.pk, error.safe_detail)
        raise Refused(error.code, VISITOR_WORDS[error.code]) from None
