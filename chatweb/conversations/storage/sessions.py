"""A session as it is now, with its client and gateways. This runs for every hello and message."""

import functools
from uuid import UUID

from django.utils import timezone

from chatweb.clients import keys
from chatweb.clients.models import ChatClient, Gateway, Session
from chatweb.conversations.rules.refusals import Refused
from chatweb.database import rows

_SESSION = rows.Columns(Session, "s")
_CLIENT = rows.Columns(ChatClient, "c")
_GATEWAY = rows.Columns(Gateway, "g")
_QUERY = f"""SELECT {_SESSION.sql}, {_CLIENT.sql}, {_GATEWAY.sql} FROM chatweb_clients_session s
    JOIN chatweb_clients_chatclient c ON c.id = s.client_id
    JOIN chatweb_clients_gateway g ON g.id = c.gateway_id WHERE s.expires_at > %s"""  # noqa: S608
_FALLBACK = f"SELECT {_GATEWAY.sql} FROM chatweb_clients_gateway g WHERE g.id = %s"  # noqa: S608


def active(session_id: UUID) -> Session:
    """Raises Refused. Its client is shared with other sessions, so copy that before changing it."""
    return _find("s.id", session_id.hex)


def acting_in(session_id: UUID, conversation: UUID, origin: str) -> Session:
    """Like `active`, if its client still allows that conversation and that site."""
    session = active(session_id)
    if origin and not session.client.allows_origin(origin):
        raise Refused("origin")
    if conversation != session.pk and not session.client.allow_conversations:
        raise Refused("conversation_gone")
    return session


def by_key(key: str) -> Session:
    """Like `active`."""
    return _find("s.key_digest", keys.digest(key))


def _find(column: str, value: str) -> Session:
    row = rows.first(f"{_QUERY} AND {column} = %s", [rows.moment(timezone.now()), value])
    if row is None:
        raise Refused("unauthorized")
    session, settings = _SESSION.build(row[: _SESSION.count]), row[_SESSION.count :]
    client = _client(settings, None)
    # Loaded here, since the event loop cannot query, and apart, since most clients have none.
    if client.fallback_gateway_id:
        client = _client(settings, rows.first(_FALLBACK, [client.fallback_gateway_id.hex]) or ())
    if not client.admits(session.anonymous):
        raise Refused("unauthorized")
    session.client = client
    return session


@functools.lru_cache(256)
def _client(settings: rows.Row, fallback: rows.Row | None) -> ChatClient:
    """Cached by all that it is made from, and so never out of date."""
    client = _CLIENT.build(settings[: _CLIENT.count])
    client.gateway = _GATEWAY.build(settings[_CLIENT.count :])
    if fallback is not None:
        client.fallback_gateway = _GATEWAY.build(fallback) if fallback else None
    return client
