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
# What a conversation goes by, and can change.
_VISITOR = rows.Columns(
    Session, "s", only=["tag", "anonymous", "trial", "sealed_visitor", "identity_version"]
)
_WITH_CLIENT = f"""{_CLIENT.sql}, {_GATEWAY.sql} FROM chatweb_clients_session s
    JOIN chatweb_clients_chatclient c ON c.id = s.client_id
    JOIN chatweb_clients_gateway g ON g.id = c.gateway_id WHERE s.expires_at > %s"""
_FALLBACK = f"SELECT {_GATEWAY.sql} FROM chatweb_clients_gateway g WHERE g.id = %s"  # noqa: S608


def active(session_id: UUID) -> Session:
    """Raises Refused. Its client is shared with other sessions, so copy that before changing it."""
    return _find("s.id", session_id.hex)


def acting_in(session_id: UUID, conversation: UUID, origin: str) -> Session:
    """Like `active`, if its client still allows that conversation and that site."""
    session = active(session_id)
    check_acting(session, conversation, origin)
    return session


def check_acting(session: Session, conversation: UUID, origin: str) -> None:
    if origin and not session.client.allows_origin(origin):
        raise Refused("origin")
    if conversation != session.pk and not session.client.allow_conversations:
        raise Refused("conversation_gone")


def by_key(key: str) -> Session:
    """Like `active`."""
    return _find("s.key_digest", keys.digest(key))


def is_current(session: Session) -> bool:
    """Whether it is active, and reading it again would bring nothing new."""
    found = _read(_VISITOR, "s.id", session.pk.hex)
    return bool(found and found[1] is session.client and found[0] == _VISITOR.of(session))


def _find(column: str, value: str) -> Session:
    if (found := _read(_SESSION, column, value)) is None:
        raise Refused("unauthorized")
    session = _SESSION.build(found[0])
    session.client = found[1]
    if not session.client.admits(session.anonymous):
        raise Refused("unauthorized")
    return session


def _read(
    wanted: rows.Columns[Session], column: str, value: str
) -> tuple[rows.Row, ChatClient] | None:
    query = f"SELECT {wanted.sql}, {_WITH_CLIENT} AND {column} = %s"
    if (row := rows.first(query, [rows.moment(timezone.now()), value])) is None:
        return None
    client = _client(settings := row[wanted.count :], None)
    # Loaded here, since the event loop cannot query, and apart, since most clients have none.
    if client.fallback_gateway_id:
        client = _client(settings, rows.first(_FALLBACK, [client.fallback_gateway_id.hex]) or ())
    return row[: wanted.count], client


@functools.lru_cache(256)
def _client(settings: rows.Row, fallback: rows.Row | None) -> ChatClient:
    """Cached by all that it is made from, and so never out of date."""
    client = _CLIENT.build(settings[: _CLIENT.count])
    client.gateway = _GATEWAY.build(settings[_CLIENT.count :])
    if fallback is not None:
        client.fallback_gateway = _GATEWAY.build(fallback) if fallback else None
    return client
