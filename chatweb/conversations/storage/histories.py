"""Reads a conversation for those who do not follow it, as of its last checkpoint."""

from uuid import UUID

from chatweb.conversations.rules.records import Entry
from chatweb.events.messages import Message

from . import archive, checkpoints

# A visitor's first message comes after a greeting at most.
OPENING_MESSAGES = 20


def whole(conversation: UUID) -> list[Entry]:
    return _read(conversation, 2**31)


def ends(conversation: UUID) -> list[Message]:
    """Its first and its newest messages."""
    return [entry.message for entry in _read(conversation, OPENING_MESSAGES)]


def _read(conversation: UUID, opening: int) -> list[Entry]:
    checkpoint = checkpoints.load(conversation)
    assert checkpoint.tail is not None
    start, entries, _ = checkpoint.tail
    shown = {entry.message.id for entry in entries}
    entries += [Entry(m) for m in checkpoint.head.ledger.accepted if m.id not in shown]
    end = min(start, opening)
    earlier = end and archive.before(conversation, checkpoint.cursor.epoch, end, end, 2**62)
    return earlier.entries + entries if earlier else entries
