"""The messages that a process holds, with the server's side of each."""

from collections.abc import Sequence

from chatweb.events.messages import State
from chatweb.events.transcript import Cursor, Transcript

from .records import Backstage, Entry


class Tail(Transcript):
    def __init__(self) -> None:
        super().__init__(Cursor("", 0))
        # Events do not carry this, so only the owner's is sure to be whole.
        self.backstage: dict[str, Backstage] = {}

    def restore(self, cursor: Cursor, state: State, entries: Sequence[Entry]) -> None:
        super().__init__(cursor, (entry.message for entry in entries), state)
        self.backstage = {e.message.id: e.backstage for e in entries if e.backstage}

    def entry(self, position: int) -> Entry:
        message = self.messages[position]
        return Entry(message, self.backstage.get(message.id))
