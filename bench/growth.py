"""What only chatweb is asked: how its costs grow, short turns, and a reconnecting crowd."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from .contenders import Chatweb
from .load import Figures, leave, percentile
from .visitors import Visitor

CROWD = 2000


async def _cpu(server: Chatweb, work: Callable[[], Awaitable[object]]) -> float:
    before = server.cpu_seconds()
    await work()
    return server.cpu_seconds() - before


async def long_replies(server: Chatweb) -> Figures:
    """At ten times the rate, or one long reply would take a minute."""
    visitors = await server.join_many(8)

    async def replies(count: int, times: int) -> None:
        for _ in range(times):
            await asyncio.gather(*(visitor.ask(count, 500) for visitor in visitors))

    usual = await _cpu(server, lambda: replies(300, 3)) / 900
    long = await _cpu(server, lambda: replies(3000, 1)) / 3000
    await leave(visitors)
    return {"long_reply": long / usual}


async def short_turns(server: Chatweb) -> Figures:
    """Signed boost.ai calls: the turn rate, and one turn's cost after 40 and 400 messages."""
    server.plan = "boost"
    visitors = await server.join_many(20)
    server.plan = "model"
    await asyncio.sleep(0.5)

    async def talk(number: int, turns: int, pause: float = 0) -> None:
        for _ in range(turns):
            await visitors[number].turn("hello")
            await asyncio.sleep(pause)

    began = time.monotonic()
    await asyncio.gather(*(talk(number, 20) for number in range(len(visitors))))
    rate = 20 * len(visitors) / (time.monotonic() - began)
    usual = await _cpu(server, lambda: talk(0, 20, 0.01))
    await talk(0, 160)
    await asyncio.sleep(1)
    late = await _cpu(server, lambda: talk(0, 20, 0.01))
    await leave(visitors)
    return {"turns": rate, "long_history": late / usual}


async def hello_cpu(server: Chatweb) -> float:
    """Milliseconds for one visitor to connect, say hello and leave."""

    async def crowd() -> None:
        await leave(await server.join_many(400))

    return await _cpu(server, crowd) * 1000 / 400


async def reconnecting(server: Chatweb) -> Figures:
    began = time.monotonic()

    async def join() -> tuple[float, Visitor]:
        visitor = await server.join()
        return time.monotonic() - began, visitor

    joined = await asyncio.gather(*(join() for _ in range(CROWD)))
    await leave([visitor for _, visitor in joined])
    return {"crowd": percentile((seconds for seconds, _ in joined), 1)}


async def idle_cpu(server: Chatweb) -> Figures:
    """Over one whole heartbeat period."""
    visitors = await server.join_many(CROWD)
    spent = await _cpu(server, lambda: asyncio.sleep(20))
    await leave(visitors)
    return {"idle_cpu": spent * 1e6 / 20 / CROWD}
