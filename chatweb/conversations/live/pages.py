"""A conversation's history as frames.

The tail is encoded at once, as it stands at the cursor. What lies before it is read only when the
reader is ready for it: only a thumb can change there, and applying that twice does no harm.
"""

from collections.abc import AsyncIterator, Sequence
from typing import Any
from uuid import UUID

import msgspec

from chatweb import database
from chatweb.conversations.rules.refusals import Refused, refusing_on_storage_errors
from chatweb.conversations.rules.tail import Stretch, Tail
from chatweb.conversations.storage import archive
from chatweb.events.client_frames import FetchEarlier
from chatweb.events.messages import Message
from chatweb.events.server_frames import Ack, Earlier, ServerFrame, Snapshot

PAGE_MESSAGES = 40
PAGE_BYTES = 100_000
# Daphne refuses to send a frame over 1 MiB.
SNAPSHOT_BYTES = 900_000
READ_MESSAGES = 1000

Frames = AsyncIterator[str]
# Messages as JSON, which stand in for them in a frame.
Encoded = list[Any]


def encode(frame: ServerFrame) -> str:
    return msgspec.json.encode(frame).decode()


def newest(conversation: UUID, tail: Tail) -> str:
    page = _last_page(tail.messages)
    more = 0 < len(page) < tail.length
    return encode(Snapshot(str(tail.cursor), page, tail.state, more, str(conversation)))


def whole(conversation: UUID, tail: Tail) -> str | Frames:
    """A snapshot with as much as one frame takes, and then the rest, newest first."""
    held, cursor, state, start = _encoded(tail.messages), tail.cursor, tail.state, tail.start
    if not start and sum(map(len, held)) <= SNAPSHOT_BYTES:
        return encode(Snapshot(str(cursor), held, state, conversation=str(conversation)))

    async def frames() -> Frames:
        end, first = start, True
        while first or held or end:
            size = SNAPSHOT_BYTES if first else 2 * PAGE_BYTES
            while end and sum(map(len, held)) <= size:
                stored = await _read(conversation, cursor.epoch, end, READ_MESSAGES, size)
                # If the epoch is over, another snapshot is on its way.
                end, entries, _ = stored or Stretch(0, [], [])
                held[:0] = _encoded([entry.message for entry in entries])
            page = _fitting(held, size)
            del held[len(held) - len(page) :]
            snapshot = Snapshot(str(cursor), page, state, conversation=str(conversation))
            yield encode(snapshot if first else Earlier(page))
            first = False

    return frames()


def earlier(conversation: UUID, tail: Tail, request: FetchEarlier, as_answer: bool) -> Frames:
    """The page and then its ack, or with `as_answer` a page that is both; or else an error."""
    position, epoch = tail.positions.get(request.before), tail.cursor.epoch
    held = _last_page(tail.messages[: position - tail.start]) if position else []

    async def fetch() -> tuple[Encoded, bool]:
        end = position
        if end is None:
            with refusing_on_storage_errors():
                end = await database.read(archive.position_of, conversation, request.before)
        elif held:
            return held, len(held) < end
        stored = end is not None and await _read(
            conversation, epoch, end, PAGE_MESSAGES, PAGE_BYTES
        )
        if not stored:
            raise Refused("message_gone")
        page = _last_page([entry.message for entry in stored.entries])
        return page, bool(stored.start) or len(page) < len(stored.entries)

    async def frames() -> Frames:
        try:
            page, more = await fetch()
        except Refused as refusal:
            yield encode(refusal.frame(request.id))
            return
        yield encode(Earlier(page, request.before, request.id if as_answer else "", more))
        if not as_answer:
            yield encode(Ack(request.id))

    return frames()


async def _read(conversation: UUID, epoch: str, end: int, count: int, size: int) -> Stretch | None:
    with refusing_on_storage_errors():
        return await database.read(archive.before, conversation, epoch, end, count, size)


def _last_page(messages: Sequence[Message]) -> Encoded:
    return _fitting(_encoded(messages[-PAGE_MESSAGES:]), PAGE_BYTES)


def _encoded(messages: Sequence[Message]) -> Encoded:
    return [msgspec.Raw(msgspec.json.encode(message)) for message in messages]


def _fitting(encoded: Encoded, size: int) -> Encoded:
    """The last ones that fit, and one in any case."""
    for count, message in enumerate(reversed(encoded)):
        size -= len(message) + 1
        if size < 0 and count:
            return encoded[-count:]
    return encoded[:]
