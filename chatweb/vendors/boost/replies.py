"""Reads a reply: what is new in it, and where that leaves the conversation and the poll cursor."""

from collections.abc import Iterator

import msgspec

from chatweb.events.blocks import Text
from chatweb.events.messages import Author, Composer, Handover
from chatweb.events.outputs import EndMessage, NewMessage, Output, Status
from chatweb.vendors.errors import VendorError
from chatweb.vendors.loose import Json, count, mapping, mappings, text

from .elements import asks_consent, response_blocks

HANDOVERS: dict[str, Handover] = {"in_human_chat_queue": "queued", "assigned_to_human": "assigned"}
SEEN_IDS = 300


class Record(msgspec.Struct, omit_defaults=True):
    """What names a conversation at the vendor, for erasing it."""

    conversation_id: str = ""
    user_token: str = ""


class BoostState(msgspec.Struct, omit_defaults=True):
    started: bool = False
    # Can stay empty under a user token, which then names the conversation.
    conversation_id: str = ""
    token_digest: str = ""
    # The one that the vendor has accepted, which the visitor may have no longer.
    user_token: str = ""
    # Conversations that a logout has left behind.
    retired: list[Record] = []
    composer: Composer = "open"
    can_delete: bool = False
    polling: bool = False
    # Everything up to this id has been shown. Above it, `seen` says what has.
    cursor: int = 0
    seen: list[str] = []
    # Our own posts whose id we never learnt. They come back in polls and must not show twice.
    unconfirmed: int = 0


def read_reply(state: BoostState, command: str, reply: Json) -> Iterator[Output]:
    conversation = mapping(reply.get("conversation"))
    responses = mappings(reply.get("responses")) + mappings(reply.get("response"))
    if not conversation and not responses:
        raise VendorError("bad_reply", "The reply holds no conversation. Is the address right?")
    responses.sort(key=lambda response: _rank(response.get("id")))
    state.started = True
    state.conversation_id = text(conversation.get("id")) or state.conversation_id
    flags = mapping(conversation.get("state"))
    fetched = command in ("POLL", "RESUME")

    handover = HANDOVERS.get(text(flags.get("chat_status")), "none")
    polling = bool(flags.get("poll", handover != "none"))
    # When a post ends the human chat, one more poll fetches the agent's last words.
    state.polling = polling or (state.polling and not fetched)
    if posted_id := text(reply.get("posted_id")):
        state.seen.append(posted_id)
        state.unconfirmed = max(state.unconfirmed - 1, 0)

    for response in responses:
        response_id = text(response.get("id"))
        old = fetched and 0 < _rank(response_id) <= state.cursor
        if not old and not (response_id and response_id in state.seen):
            state.seen = [*state.seen[1 - SEEN_IDS :], response_id]
            yield from _message(state, response, response_id)
    # In a human chat only polled ids count: an agent's message may have a lower id than our post.
    if fetched or not state.polling:
        ranks = (_rank(response.get("id")) for response in responses)
        state.cursor = max([state.cursor, *ranks])

    state.can_delete = bool(flags.get("allow_delete_conversation", state.can_delete))
    state.composer = _composer(state, flags, responses, fetched)
    yield Status(
        composer=state.composer,
        handover=("queued" if handover == "none" else handover) if polling else "none",
        typing=polling and bool(flags.get("human_is_typing")),
        max_input_chars=count(flags.get("max_input_chars")),
        privacy_url=text(flags.get("privacy_policy_url")) or msgspec.UNSET,
    )


def _composer(state: BoostState, flags: Json, responses: list[Json], fetched: bool) -> Composer:
    """Blocked means that consent is pending, or else that the conversation is over."""
    if not flags.get("is_blocked"):
        return "open"
    if fetched and not responses and state.composer == "consent":
        return "consent"
    since_visitor: list[Json] = []
    for response in responses:
        since_visitor = [] if response.get("source") == "client" else [*since_visitor, response]
    return "consent" if any(map(asks_consent, since_visitor)) else "ended"


def _message(state: BoostState, response: Json, response_id: str) -> Iterator[Output]:
    source, avatar = response.get("source"), text(response.get("avatar_url"))
    blocks = list(response_blocks(response))
    if source == "client":
        if state.unconfirmed:
            state.unconfirmed -= 1
            return
        yield NewMessage("user")
        blocks = blocks or [Text(text(response.get("link_text")), "plain")]
    elif source in ("human", "agent") or response.get("is_human_agent"):
        yield NewMessage("agent", Author(avatar=avatar))
    else:
        yield NewMessage("bot", Author(avatar=avatar) if avatar else None, response_id)
    yield from blocks
    yield EndMessage()


def _rank(response_id: object) -> int:
    """Ids are numbers from one sequence, sent as strings or not."""
    digits = text(response_id)
    return int(digits) if digits.isdecimal() and len(digits) < 19 else 0
