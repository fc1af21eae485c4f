"""The conversation as a model should read it."""

from collections.abc import Iterable

from chatweb.events.blocks import Attachment, Notice, Text
from chatweb.events.messages import Message
from chatweb.vendors.base import Said
from chatweb.vendors.loose import without_tags

from .ledger import Ledger
from .records import Entry


def history(ledger: Ledger, entries: Iterable[Entry]) -> list[Said]:
    """Finished turns, each reply after its question even if the visitor typed ahead."""
    skipped = {*ledger.left_out, *(pending.turn for pending in ledger.pending)}
    turns: dict[str, list[Message]] = {}
    rounds = {}
    for entry in entries:
        message = entry.message
        if entry.backstage and entry.backstage.rounds:
            rounds[message.id] = entry.backstage.rounds
        if message.turn not in skipped and message.role != "system":
            turns.setdefault(message.turn or message.id, []).append(message)
    said = []
    for turn in turns.values():
        # A retry supersedes the part of a reply that came before the failure.
        superseded = [m for m in turn[:-1] if m.status in ("error", "interrupted")]
        asked_again = max((at for at, m in enumerate(turn) if m.supersedes), default=0)
        superseded += [m for m in turn[:asked_again] if m.role != "user"]
        for message in turn:
            text, files = (_from_staff(message), ()) if message.staff else _content(message)
            if message not in superseded and (text or files):
                said.append(Said("user" if message.role == "user" else "assistant", text, files))
                if message.id in rounds:
                    said[-1].rounds = rounds[message.id]
    return said


def _content(message: Message) -> tuple[str, tuple[str, ...]]:
    return text_of(message), files_of(message)


def _from_staff(message: Message) -> str:
    """Marked, or a model would take a person's promises for its own."""
    name = message.author.name if message.author else ""
    files = (f"[file: {b.name}]" for b in message.blocks if isinstance(b, Attachment))
    return " ".join([f"[{name}, a person on the staff, wrote:]", *files, text_of(message)]).strip()


def text_of(message: Message) -> str:
    return "\n\n".join(
        without_tags(block.text) if block.format == "html" else block.text
        for block in message.blocks
        if isinstance(block, Text)
    )


def files_of(message: Message) -> tuple[str, ...]:
    return tuple(block.id for block in message.blocks if isinstance(block, Attachment))


def is_notice(message: Message) -> bool:
    """Who joined or left, which nobody has said."""
    return message.role == "system" and any(isinstance(b, Notice) for b in message.blocks[:1])
