"""Counts what goes on at once, such as sockets and calls, against limits. In this process."""

import time
from collections import Counter


class Tallies:
    def __init__(self) -> None:
        self._held: Counter[str] = Counter()
        self._windows: dict[str, tuple[float, int]] = {}

    async def take(self, name: str, limit: float) -> bool:
        """If true, `give_back` must follow."""
        if self._held[name] >= limit:
            return False
        self._held[name] += 1
        return True

    def give_back(self, name: str) -> None:
        self._held[name] -= 1
        if not self._held[name]:
            del self._held[name]

    async def hit(self, name: str, limit: int, seconds: int) -> bool:
        """False from the hit after `limit`, until `seconds` after the first."""
        now = time.monotonic()
        ends, count = self._windows.get(name, (0, 0))
        ends, count = (ends, count + 1) if now < ends else (now + seconds, 1)
        self._windows[name] = ends, count
        return count <= limit

    async def tend(self) -> None:
        """Call every few seconds."""
        now = time.monotonic()
        self._windows = {name: window for name, window in self._windows.items() if window[0] > now}
