"""Frames on their way to one visitor."""

import asyncio
from collections.abc import AsyncIterator

from chatweb.conversations.hub import Frames, encode
from chatweb.conversations.rules.refusals import Refused

MAX_BACKLOG_CHARACTERS = 4_000_000
# What pages count for while they wait, since they hold a part of the tail.
PAGES_CHARACTERS = 100_000


class Outbox:
    """Takes frames without waiting, so that a slow reader holds up nobody else."""

    def __init__(self) -> None:
        self.paged = False
        self.closed_by: Refused | None = None
        # Nearly always empty, and an empty deque would take ten times the memory.
        self._frames: list[str | Frames] = []
        self._backlog = 0
        self._waiter: asyncio.Future[None] | None = None

    def deliver(self, frame: str) -> None:
        self._add(frame, len(frame))

    def deliver_pages(self, frames: Frames) -> None:
        self._add(frames, PAGES_CHARACTERS)

    def expel(self, reason: Refused) -> None:
        """Closes the connection, after the frames that are waiting and one that says why."""
        if not self.closed_by:
            self._frames.append(encode(reason.frame()))
            self.closed_by = reason
            self._wake()

    async def __aiter__(self) -> AsyncIterator[str]:
        loop = asyncio.get_running_loop()
        while self._frames or not self.closed_by:
            if not self._frames:
                self._waiter = loop.create_future()
                await self._waiter
            elif isinstance(waiting := self._frames.pop(0), str):
                self._backlog -= len(waiting)
                yield waiting
            else:
                self._backlog -= PAGES_CHARACTERS
                try:
                    async for frame in waiting:
                        yield frame
                except Refused as refusal:
                    self._give_up(refusal)

    def _add(self, waiting: str | Frames, size: int) -> None:
        if self.closed_by:
            return
        self._frames.append(waiting)
        self._backlog += size
        if self._backlog > MAX_BACKLOG_CHARACTERS:
            self._give_up(Refused("too_slow", "The connection fell too far behind."))
        self._wake()

    def _give_up(self, reason: Refused) -> None:
        self._frames.clear()
        self.expel(reason)

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)
