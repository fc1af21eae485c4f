"""Lets the pipeline say when a stream is next worth reading.

Deltas are joined for a moment anyway. Leaving them in the kernel until then costs one wake-up
for several tokens, and wake-ups are most of what a token costs.
"""

import asyncio
from collections.abc import Callable
from contextvars import ContextVar

# Set for a turn. Called when all that has arrived is handled; gives a time on the loop's clock.
next_read: ContextVar[Callable[[], float] | None] = ContextVar("next_read", default=None)
# Set for a turn. Called for each read, since a keep-alive comment is life but gives no output.
heard: ContextVar[Callable[[], None] | None] = ContextVar("heard", default=None)


# The streams that rest, by the time at which they go on. One timer serves all of a time.
_resting: dict[tuple[asyncio.AbstractEventLoop, float], list[asyncio.Transport]] = {}


def rest(transport: asyncio.Transport, loop: asyncio.AbstractEventLoop) -> None:
    """Its reader may wait for more at once, and is woken only when there is some."""
    if (ask := next_read.get()) is None:
        return
    if (until := ask()) > loop.time() and transport.is_reading():
        transport.pause_reading()
        if (loop, until) not in _resting:
            loop.call_at(until, _go_on, (loop, until))
        _resting.setdefault((loop, until), []).append(transport)


def _go_on(key: tuple[asyncio.AbstractEventLoop, float]) -> None:
    for transport in _resting.pop(key):
        if not transport.is_closing():
            transport.resume_reading()
