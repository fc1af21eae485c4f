"""Keeps a turn's calls of tools with the message that they answer, where a retry finds them."""

import copy

from msgspec.structs import replace

from chatweb.conversations.rules import endings
from chatweb.conversations.rules.records import Backstage, Entry, Pending
from chatweb.conversations.rules.refusals import Refused, refusing_on_storage_errors
from chatweb.conversations.rules.tail import Tail
from chatweb.events.rounds import Round
from chatweb.vendors.errors import VendorError

from .journal import Journal


class Rounds:
    def __init__(self, journal: Journal, tail: Tail, pending: Pending) -> None:
        self.made: list[Round] = []
        # The visitor has been told of these.
        self.cut_off_before = 0
        self._journal, self._tail, self._pending = journal, tail, pending
        # The message, if it is an old one that is tried again.
        self._archived: tuple[int, Entry] | None = None

    async def load(self) -> None:
        """Raises Refused."""
        turn, backstage = self._pending.turn, None
        if self._tail.find(turn):
            backstage = self._tail.backstage.get(turn)
        elif self._pending.from_visitor:
            with refusing_on_storage_errors():
                self._archived = await self._journal.recall(turn)
            backstage = self._archived[1].backstage if self._archived else None
        if backstage and backstage.rounds:
            self.made += copy.deepcopy(backstage.rounds)
            self.cut_off_before = len(endings.cut_off(self.made))

    async def store(self) -> None:
        try:
            await self._journal.save_whatever_comes(self.amended())
        except Refused as refusal:
            raise VendorError("unavailable", refusal.message) from None

    def amended(self) -> dict[int, Entry]:
        """The entries to store, since no event will mark them as changed."""
        if not self.made:
            return {}
        rounds, turn = copy.deepcopy(self.made), self._pending.turn
        if self._archived:
            position, entry = self._archived
            backstage = replace(entry.backstage or Backstage(), rounds=rounds)
            return {position: Entry(entry.message, backstage)}
        if self._tail.find(turn):
            self._journal.backstage(turn).rounds = rounds
            self._journal.touch(turn)
        return {}
