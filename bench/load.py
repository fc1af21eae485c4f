"""The loads that every contender gets."""

import asyncio
import contextlib
import gc
import math
from collections.abc import Iterable, Iterator, Sequence

from .contenders import Contender
from .model import Model
from .visitors import Reply, Visitor

Figures = dict[str, float]

STREAMS, TOKENS = 40, 300
HELD_STREAMS, READING_SECONDS = 20, 0.2
IDLE_VISITORS, ASKING_VISITORS = 5000, 1000
MAX_DELAY_MS = 250
LADDER = 1.12


def percentile(values: Iterable[float], share: float) -> float:
    ordered = sorted(values)
    return ordered[math.ceil(share * len(ordered)) - 1]


async def leave(visitors: Sequence[Visitor]) -> None:
    await asyncio.gather(*(visitor.close() for visitor in visitors))


async def warm_up(server: Contender) -> Figures:
    visitor = await server.join()
    await visitor.ask(10)
    await visitor.close()
    return {"rest": server.megabytes()}


async def streaming(server: Contender) -> Figures:
    visitors = await server.join_many(STREAMS)
    before = server.cpu_seconds()

    async def converse(number: int, visitor: Visitor) -> None:
        await asyncio.sleep(number * 0.047)
        await visitor.ask(TOKENS)
        await visitor.ask(TOKENS)

    await asyncio.gather(*map(converse, range(STREAMS), visitors))
    spent = server.cpu_seconds() - before
    await leave(visitors)
    return {"cpu": spent * 1e6 / (2 * STREAMS * TOKENS)}


async def delays(server: Contender) -> Figures:
    """At a load that every contender holds. Only follow-up questions meet all of it."""
    visitors = await server.join_many(HELD_STREAMS)

    async def converse(number: int, visitor: Visitor) -> list[Reply]:
        await asyncio.sleep(number * 0.107)
        replies = []
        for _ in range(4):
            replies.append(await visitor.ask(100))
            await asyncio.sleep(READING_SECONDS)
        return replies[1:]

    with _no_collections():
        talks = await asyncio.gather(*map(converse, range(HELD_STREAMS), visitors))
    await leave(visitors)
    replies = [reply for talk in talks for reply in talk]
    firsts = [reply.first_token for reply in replies]
    return {
        "first50": percentile(firsts, 0.5),
        "first99": percentile(firsts, 0.99),
        "delay99": percentile((delay for reply in replies for delay in reply.delays), 0.99),
    }


async def burst(server: Contender) -> Figures:
    """New visitors, whose first messages all come within half a second."""
    visitors = await server.join_many(STREAMS)

    async def begin(number: int, visitor: Visitor) -> Reply:
        await asyncio.sleep(0.5 * number / STREAMS)
        return await visitor.ask(50)

    with _no_collections():
        replies = await asyncio.gather(*map(begin, range(STREAMS), visitors))
    await leave(visitors)
    return {"burst": percentile((reply.first_token for reply in replies), 0.5)}


async def capacity(server: Contender, guess: float) -> Figures:
    """Walks a ladder of stream counts from `guess`, to the last rung that holds."""
    count, held, failed = max(round(guess), 4), 0, False
    while True:
        if streams := await _streams_held(server, count):
            held = max(held, streams)
            if failed or streams < count:
                return {"streams": held}
            count = math.ceil(count * LADDER)
        elif held or count < 4:
            return {"streams": held}
        else:
            count, failed = int(count / LADDER), True


async def _streams_held(server: Contender, count: int) -> int:
    visitors = await server.join_many(count)
    Model.peak_streams = 0

    async def converse(number: int, visitor: Visitor) -> Reply:
        await asyncio.sleep(2 * number / count)
        return await visitor.ask(200)

    with _no_collections():
        replies = await asyncio.gather(*map(converse, range(count), visitors))
    await leave(visitors)
    delay = percentile((delay for reply in replies for delay in reply.delays), 0.99)
    return Model.peak_streams if delay < MAX_DELAY_MS else 0


async def idle(server: Contender) -> Figures:
    before = server.megabytes()
    visitors = await server.join_many(IDLE_VISITORS)
    await asyncio.sleep(1)
    silent = server.megabytes()
    for start in range(0, ASKING_VISITORS, 5):
        await asyncio.gather(*(visitor.ask(1) for visitor in visitors[start : start + 5]))
    asked = server.megabytes()
    await leave(visitors)
    return {
        "idle": (silent - before) * 1024 / IDLE_VISITORS,
        "asked": (asked - silent) * 1024 / ASKING_VISITORS,
    }


@contextlib.contextmanager
def _no_collections() -> Iterator[None]:
    """A pause of the load would be counted against the server."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
