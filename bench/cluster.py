"""What a token costs when it has to cross from one process to another."""

import asyncio
import contextlib
import copy
import os
from pathlib import Path
from typing import Any

from .contenders import Chatweb
from .load import STREAMS, TOKENS, Figures, leave
from .visitors import Visitor


def service_cpu(service: Any) -> float:
    """With its children, since PostgreSQL runs a process per connection."""
    pid = service.process.pid
    ticks = 0
    for process in (pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()):
        with contextlib.suppress(FileNotFoundError):
            ticks += sum(
                map(int, Path(f"/proc/{process}/stat").read_text().split(")")[-1].split()[11:15])
            )
    return ticks / os.sysconf("SC_CLK_TCK")


async def across(first: Chatweb, postgres: Any, redis: Any) -> Figures:
    async with copy.copy(first).running() as second:
        keys = [first.next_key() for _ in range(STREAMS)]
        askers = await asyncio.gather(*map(first.join, keys))
        watchers = await asyncio.gather(*map(second.join, keys))

        def clocks() -> list[float]:
            return [
                first.cpu_seconds() + second.cpu_seconds(),
                *map(service_cpu, (redis, postgres)),
            ]

        async def converse(number: int, asker: Visitor, watcher: Visitor) -> None:
            await asyncio.sleep(number * 0.047)
            watched = watcher.expect()
            reply = await asker.ask(TOKENS)
            await asyncio.wait_for(watched.done, 30)
            if watched.tokens != reply.tokens:
                raise RuntimeError("The other process's tab did not get the whole reply.")

        before = clocks()
        await asyncio.gather(*map(converse, range(STREAMS), askers, watchers))
        spent = [
            (end - start) * 1e6 / STREAMS / TOKENS
            for start, end in zip(before, clocks(), strict=True)
        ]
        await leave([*askers, *watchers])
    return dict(zip(("cpu_across", "redis_cpu", "postgres_cpu"), spent, strict=True))
