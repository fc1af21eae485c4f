"""Frames on their way to one visitor."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator

from chatweb.conversations.hub import encode
from chatweb.conversations.rules.refusals import Refused

# Besides the first snapshot, whatever its size.
MAX_BACKLOG_CHARACTERS = 4_000_000


class Outbox:
    """Takes frames without waiting, so that a slow reader holds up nobody else."""

    def __init__(self) -> None:
        self.closed_by: Refused | None = None
        self._frames: deque[str] = deque()
        self._backlog = 0
        self._waiter: asyncio.Future[None] | None = None

    def deliver(self, frame: str) -> None:
        if self.closed_by:
            return
        self._frames.append(frame)
        if not frame.startswith(('{"type":"snapshot"', '{"type":"earlier"')):
            self._backlog += len(frame)
        if self._backlog > MAX_BACKLOG_CHARACTERS:
            self._frames.clear()
            self.expel(Refused("too_slow", "The connection fell too far behind."))
        self._wake()

    def expel(self, reason: Refused) -> None:
        """Closes the connection, after the frames that are waiting and one that says why."""
        if not self.closed_by:
            self._frames.append(encode(reason.frame()))
            self.closed_by = reason
            self._wake()

    async def __aiter__(self) -> AsyncIterator[str]:
        while self._frames or not self.closed_by:
            if self._frames:
                frame = self._frames.popleft()
                self._backlog = max(self._backlog - len(frame), 0)
                yield frame
            else:
                self._waiter = asyncio.get_running_loop().create_future()
                await self._waiter

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)
