"""What only chatweb's releases are asked: how its costs grow, short turns, and a reconnecting crowd."""

import asyncio
import functools
import time
from collections.abc import Awaitable, Callable

from .contenders import Chatweb
from .load import Figures, leave

CROWD, HISTORY_TURNS = 2000, 3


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
    await talk(0, 180)
    await asyncio.sleep(1)
    # In turns, since the machine's speed drifts by more than they differ.
    usual = late = 0.0
    for number in range(1, len(visitors)):
        usual += await _cpu(server, functools.partial(talk, number, 5, 0.01))
        late += await _cpu(server, functools.partial(talk, 0, 5, 0.01))
    await leave(visitors)
    return {"turns": rate, "long_history": late / usual}


async def hello_cpu(server: Chatweb) -> float:
    """Milliseconds for one visitor to connect, say hello and leave."""

    async def crowd() -> None:
        await leave(await server.join_many(400))

    return await _cpu(server, crowd) * 1000 / 400


async def write_histories(server: Chatweb) -> None:
    slots = asyncio.Semaphore(20)

    async def talk(key: str) -> None:
        async with slots:
            visitor = await server.join(key)
            for _ in range(HISTORY_TURNS):
                await visitor.ask(30, 1_000_000)
            await visitor.close()

    await asyncio.gather(*map(talk, server.seeded["returning"]["keys"]))


async def reconnecting(server: Chatweb) -> Figures:
    """To a process that has not seen them yet. Each gets their history."""
    began, before = time.monotonic(), server.cpu_seconds()
    visitors = await asyncio.gather(*map(server.join, server.seeded["returning"]["keys"]))
    took, spent = time.monotonic() - began, server.cpu_seconds() - before
    await leave(visitors)
    if any(len(visitor.history) != 2 * HISTORY_TURNS for visitor in visitors):
        raise RuntimeError("A visitor did not get their history.")
    return {"crowd": took, "hello": spent * 1000 / CROWD}


async def idle_cpu(server: Chatweb) -> Figures:
    """Over a whole period of heartbeats and of pings."""
    visitors = await server.join_many(CROWD)
    await asyncio.sleep(5)
    spent = await _cpu(server, lambda: asyncio.sleep(60))
    await leave(visitors)
    return {"idle_cpu": spent * 1e6 / 60 / CROWD}
