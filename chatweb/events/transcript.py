"""The fold of events into messages and state: the one way in which a transcript changes."""

import secrets
from collections.abc import Iterable
from typing import NamedTuple, Self

from msgspec.structs import replace

from . import server_frames as frames
from .blocks import Reasoning, Text
from .messages import Message, State


class Cursor(NamedTuple):
    """A place in a conversation. A new epoch means that earlier numbers no longer count."""

    epoch: str
    sequence: int

    def __str__(self) -> str:
        return f"{self.epoch}:{self.sequence}"

    @classmethod
    def fresh(cls) -> Self:
        return cls(secrets.token_hex(4), 0)

    @classmethod
    def parse(cls, value: object) -> Self | None:
        epoch, _, sequence = value.partition(":") if isinstance(value, str) else ("", "", "")
        return cls(epoch, int(sequence)) if sequence.isdecimal() and len(sequence) < 19 else None

    def next(self) -> "Cursor":
        return Cursor(self.epoch, self.sequence + 1)


class Transcript:
    """The messages from the position `start` on."""

    def __init__(
        self,
        cursor: Cursor,
        messages: Iterable[Message] = (),
        state: State | None = None,
        start: int = 0,
    ) -> None:
        self.start = start
        self.cursor = cursor
        self.messages = list(messages)
        self.state = state or State()
        self.positions = {message.id: index for index, message in enumerate(self.messages, start)}

    @property
    def length(self) -> int:
        return self.start + len(self.messages)

    def find(self, message_id: str) -> Message | None:
        position = self.positions.get(message_id)
        return None if position is None else self.messages[position - self.start]

    def apply(self, event: frames.Event) -> int | None:
        """Applies the next event, and returns the position of the message that it changed."""
        self.cursor = self.cursor.next()
        match event:
            case frames.TurnStart():
                self.state = replace(self.state, turn=event.turn, failure=None)
            case frames.TurnEnd():
                self.state = replace(self.state, turn="", failure=event.failure)
            case frames.StateChange():
                self.state = event.state
            case frames.MessageAdd() | frames.MessageStart():
                position = self.positions[event.message.id] = self.length
                self.messages.append(event.message)
                return position
            case _:
                if message := self.find(event.message_id):
                    _edit(message, event)
                    return self.positions[message.id]
        return None


def _edit(message: Message, event: frames.Event) -> None:
    match event:
        case frames.MessageDelta() | frames.MessageReasoning() | frames.MessageRewrite():
            block = message.blocks[event.index]
            assert isinstance(block, Text | Reasoning)
            if isinstance(event, frames.MessageRewrite):
                block.text = block.text.encode("utf-16-le")[: event.keep * 2].decode("utf-16-le")
            block.text += event.text
        case frames.MessageBlock():
            message.blocks[event.index : event.index + 1] = [event.block]
        case frames.MessageEnd():
            message.status = event.status
        case frames.MessageThumb():
            message.thumb = event.thumb


def utf16_length(text: str) -> int:
    """The length that JavaScript gives `text`."""
    return len(text.encode("utf-16-le")) // 2
