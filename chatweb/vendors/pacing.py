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


async def rest(transport: asyncio.Transport) -> None:
    ask = next_read.get()
    loop = asyncio.get_running_loop()
    if ask is None or (wait := ask() - loop.time()) <= 0 or not transport.is_reading():
        return
    transport.pause_reading()
    try:
        await asyncio.sleep(wait)
    finally:
        if not transport.is_closing():
            transport.resume_reading()
