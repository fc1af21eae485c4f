"""How much a visitor may send."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from chatweb.clients.models import ChatClient, Session
from chatweb.clients.models.meter import DAY, Quota, network_of
from chatweb.events.client_frames import MAX_MESSAGE_CHARACTERS
from chatweb.events.messages import State
from chatweb.events.transcript import utf16_length

from .refusals import Refused

MAX_WAITING = 20
MAX_CONVERSATIONS = 50
DEFAULT_MESSAGES_PER_HOUR = 1000
DEFAULT_MESSAGES_PER_ADDRESS = 300
DEFAULT_MAX_MESSAGES = 5000
CLEARS_PER_HOUR = 200
SIGNALS_PER_HOUR = 600
POSTS_PER_HOUR = 600
TO_STAFF_PER_HOUR = 300
# Beyond `max_messages`, while a person has the chat.
ROOM_FOR_STAFF = 500
HANDOFFS_PER_HOUR = 20
HANDOFFS_PER_ADDRESS = 60
ADDRESSES_PER_HOUR = 10
TYPING_EVERY_SECONDS = 2


class Allowance(NamedTuple):
    counted: Sequence[Quota]
    # These must not be used up, but are not counted against.
    unspent: Sequence[Quota] = ()


class Load(NamedTuple):
    messages: int
    owed_replies: int


NO_LOAD = Load(0, 0)


def check_length(client: ChatClient, state: State, text: str) -> None:
    limit = min(state.max_input_chars or MAX_MESSAGE_CHARACTERS, MAX_MESSAGE_CHARACTERS)
    if utf16_length(text) > limit:
        raise Refused("too_long", limit=limit)
    allowed = client.user_input_max_tokens
    if allowed and (tokens := estimate_tokens(text)) > allowed:
        raise Refused("too_long", limit=len(text) * allowed // tokens)


def estimate_tokens(text: str) -> int:
    """Each model has a tokenizer of its own; four bytes of UTF-8 to a token is near them all."""
    return math.ceil(len(text.encode()) / 4)


def check_room(client: ChatClient, adds_message: bool, *loads: Load) -> None:
    if sum(load.owed_replies for load in loads) > MAX_WAITING:
        raise Refused("queue_full")
    if adds_message:
        check_size(client, *loads)


def check_size(client: ChatClient, *loads: Load) -> None:
    limit = client.max_messages or DEFAULT_MAX_MESSAGES
    if sum(load.messages + load.owed_replies for load in loads) >= limit:
        raise Refused("max_messages", limit=limit)


def message_quotas(session: Session, address: str | None) -> list[Quota]:
    client = session.client
    quotas = [Quota(_visitor(session), client.messages_per_hour or DEFAULT_MESSAGES_PER_HOUR)]
    if session.anonymous and address is not None:
        limit = client.messages_per_hour_per_address or client.messages_per_hour
        who = f"{client.pk} address {network_of(address)}"
        quotas.append(Quota(who, limit or DEFAULT_MESSAGES_PER_ADDRESS))
    if not session.trial and (daily := daily_quota(client)):
        quotas.append(daily)
    return quotas


def daily_quota(client: ChatClient) -> Quota | None:
    cap = client.messages_per_day
    return Quota(f"{client.pk} day", cap, DAY) if cap else None


def staff_quotas(session: Session, address: str) -> list[Quota]:
    """Where there is a bot, the owner's limits are for that, and must not cut off a person."""
    if session.client.is_live_chat:
        return message_quotas(session, address)
    quotas = [Quota(f"{_visitor(session)} to staff", TO_STAFF_PER_HOUR)]
    if session.anonymous:
        who = f"{session.client_id} address {network_of(address)} to staff"
        quotas.append(Quota(who, TO_STAFF_PER_HOUR))
    return quotas


def prompt_allowance(session: Session, address: str) -> Allowance:
    """For greetings and opened links: no messages, but a vendor may charge for them as such.

    They have the messages' limits in counts of their own, and stop when messages do.
    """
    # Without an address it is the owner's change that prompts, for all open chats at once.
    messages = message_quotas(session, address or None)
    return Allowance([quota._replace(who=f"{quota.who} prompts") for quota in messages], messages)


def signal_allowance(session: Session) -> Allowance:
    """For thumbs, ratings, leaving, and catching up after a reconnect."""
    return Allowance([Quota(f"{_visitor(session)} signals", SIGNALS_PER_HOUR)])


def clear_allowance(session: Session) -> Allowance:
    return Allowance([Quota(f"{_visitor(session)} clear", CLEARS_PER_HOUR)])


def post_allowance(session: Session) -> Allowance:
    """What the site's server posts takes nothing from the visitor's own messages."""
    return Allowance([Quota(f"{_visitor(session)} posts", POSTS_PER_HOUR)])


def handoff_allowance(session: Session, address: str) -> Allowance:
    """Apart from messages, so that a person can be asked for when those are used up."""
    quotas = [Quota(f"{_visitor(session)} handoffs", HANDOFFS_PER_HOUR)]
    if session.anonymous and address:
        who = f"{session.client_id} address {network_of(address)} handoffs"
        quotas.append(Quota(who, HANDOFFS_PER_ADDRESS))
    return Allowance(quotas)


def address_allowance(session: Session) -> Allowance:
    return Allowance([Quota(f"{_visitor(session)} addresses", ADDRESSES_PER_HOUR)])


def _visitor(session: Session) -> str:
    who = f"tag {session.tag}" if session.tag else f"session {session.pk}"
    return f"{session.client_id} {who}"
