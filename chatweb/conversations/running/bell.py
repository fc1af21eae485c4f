"""Tells the open inboxes to look again. A ring may be lost, so they also look by themselves."""

import asyncio
from collections.abc import Callable, Collection
from typing import NamedTuple
from uuid import UUID

# Rings within this time go out together.
GATHER_SECONDS = 0.05


class Ring(NamedTuple):
    # Its case has changed; without a client, its visitor is typing.
    conversation: UUID
    client: UUID | None = None


Hearer = Callable[[Collection[Ring]], None]


class Bell:
    def __init__(self, elsewhere: Hearer | None) -> None:
        self.hearers: set[Hearer] = set()
        self._elsewhere = elsewhere
        self._gathered: set[Ring] = set()

    def ring(self, ring: Ring) -> None:
        if self.hearers or self._elsewhere:
            if not self._gathered:
                asyncio.get_running_loop().call_later(GATHER_SECONDS, self._send)
            self._gathered.add(ring)

    def sound(self, rings: Collection[Ring]) -> None:
        """In this process."""
        for hear in self.hearers:
            hear(rings)

    def _send(self) -> None:
        rings, self._gathered = self._gathered, set()
        self.sound(rings)
        if self._elsewhere:
            self._elsewhere(rings)
