"""The newest messages, which a process holds, with the server's side of each."""

from collections.abc import Container
from typing import NamedTuple

from chatweb.events.messages import State
from chatweb.events.transcript import Cursor, Transcript

from .records import Backstage, Entry

KEPT_MESSAGES = 80
KEPT_BYTES = 200_000
# It grows to this many times that before it is cut, so that few writes have to cut it.
SLACK = 1.5


class Stretch(NamedTuple):
    """Entries from the position `start` on, with the size that each has when sealed."""

    start: int
    entries: list[Entry]
    sizes: list[int]


class Tail(Transcript):
    def __init__(self) -> None:
        super().__init__(Cursor("", 0))
        # Events carry neither of these, so only the owner's are sure to be whole.
        self.backstage: dict[str, Backstage] = {}
        self.sizes: dict[int, int] = {}

    def restore(self, cursor: Cursor, state: State, stretch: Stretch) -> None:
        start, entries, sizes = stretch
        super().__init__(cursor, (entry.message for entry in entries), state, start)
        self.backstage = {e.message.id: e.backstage for e in entries if e.backstage}
        self.sizes = dict(enumerate(sizes, start))

    def entry(self, position: int) -> Entry:
        message = self.messages[position - self.start]
        return Entry(message, self.backstage.get(message.id))

    @property
    def entries(self) -> list[Entry]:
        return [Entry(message, self.backstage.get(message.id)) for message in self.messages]

    @property
    def overgrown(self) -> bool:
        count, size = len(self.messages), sum(self.sizes.values())
        return count > SLACK * KEPT_MESSAGES or (count > 2 and size > SLACK * KEPT_BYTES)

    def next_start(self, in_play: Container[str]) -> int:
        """Where to cut. What may still change stays: streaming messages, and those named."""
        if not self.overgrown:
            return self.start
        size = sum(self.sizes.values())
        for position, message in enumerate(self.messages, self.start):
            left = self.length - position
            fits = left <= 2 or (left <= KEPT_MESSAGES and size <= KEPT_BYTES)
            if fits or message.status == "streaming" or message.id in in_play:
                return position
            size -= self.sizes.get(position, 0)
        return self.start

    def cut(self, start: int) -> None:
        if self.start < start <= self.length:
            for message in self.messages[: start - self.start]:
                self.sizes.pop(self.positions.pop(message.id), None)
                self.backstage.pop(message.id, None)
            self.messages, self.start = self.messages[start - self.start :], start
