"""Who may talk: the holder of a key, on a site that the client allows."""

from typing import NamedTuple
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest
from django.utils.crypto import constant_time_compare, salted_hmac

from chatweb import database
from chatweb.clients.links import public_origin
from chatweb.clients.models import ChatClient, Session
from chatweb.conversations.rules.commands import Actor
from chatweb.conversations.rules.refusals import Refused, refusing_on_storage_errors
from chatweb.conversations.storage import sessions

from . import frames


class Peer(NamedTuple):
    """Where a request comes from."""

    origin: str
    host: str
    address: str

    @classmethod
    def of(cls, request: HttpRequest) -> "Peer":
        origin = request.headers.get("Origin", "")
        return cls(origin, request.get_host(), request.META.get("REMOTE_ADDR", ""))


def admit(key: str, peer: Peer, ticket: str = "") -> Session:
    session = sessions.by_key(key)
    if not (session.trial or (ticket and _is_ticket(ticket, session))):
        check_origin(session.client, peer)
    return session


async def admit_async(key: str, peer: Peer, ticket: str) -> Session:
    with refusing_on_storage_errors():
        return await database.read(admit, key, peer, ticket)


def actor(session: Session, peer: Peer, ticket: str, language: str) -> Actor:
    """Lets the pipeline notice when the owner stops allowing this visitor's site."""
    exempt = session.trial or (ticket and _is_ticket(ticket, session)) or is_ours(peer)
    return Actor(peer.address, "" if exempt else peer.origin, frames.language(language))


def talk_page_ticket(session: Session, secret: str | None = None) -> str:
    """A sandboxed talk page has the origin "null", as any site's sandboxed frame has.

    This tells them apart: no other site's script can read it from the page.
    """
    return salted_hmac(
        "chatweb talk page", session.key_digest, secret, algorithm="sha256"
    ).hexdigest()


def _is_ticket(ticket: str, session: Session) -> bool:
    """A page that was opened before the key changed holds a ticket made with the old one."""
    secrets = (settings.SECRET_KEY, *settings.SECRET_KEY_FALLBACKS)
    return any(constant_time_compare(ticket, talk_page_ticket(session, key)) for key in secrets)


def check_origin(client: ChatClient, peer: Peer) -> None:
    """Only browsers send an Origin, and only they can be misled into using a stranger's page."""
    if peer.origin and not client.allows_origin(peer.origin) and not is_ours(peer):
        raise Refused("origin")


def is_ours(peer: Peer) -> bool:
    try:
        return urlsplit(peer.origin).netloc == (peer.host or None) or peer.origin == public_origin()
    except ValueError:
        return False
