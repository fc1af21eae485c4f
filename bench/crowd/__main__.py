"""Holds a crowd on two processes with PostgreSQL and Redis, 1% chatting, and restarts one."""

import argparse
import asyncio
import contextlib
import copy
import multiprocessing
import resource
import statistics
import tempfile
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import uvloop

from bench.cluster import service_cpu
from bench.contenders import LOAD_CORE, SERVER_CORE, Chatweb
from bench.model import Model
from tests.support.services import Postgres, Redis

from . import side

MEASURED_SECONDS = 20


async def measure(
    servers: list[Chatweb], services: list[Any], stack: contextlib.AsyncExitStack
) -> int:
    """Returns the number of faults."""
    first, second = servers
    resting, keys = first.megabytes(), first.seeded["model"]["keys"]
    pipes = [
        _start_side(stack, first.port, second.port, keys[::2]),
        _start_side(stack, second.port, first.port, keys[1::2]),
    ]

    async def hear() -> list[Any]:
        return [await asyncio.to_thread(pipe.recv) for pipe in pipes]

    def go_on() -> None:
        for pipe in pipes:
            pipe.send(None)

    async def report(state: str) -> None:
        def clocks() -> list[float]:
            return [first.cpu_seconds() + second.cpu_seconds(), *map(service_cpu, services)]

        before = clocks()
        await asyncio.sleep(MEASURED_SECONDS)
        cores = [f"{(b - a) / MEASURED_SECONDS:.3f}" for a, b in zip(before, clocks(), strict=True)]
        sizes = f"{first.megabytes():.0f} and {second.megabytes():.0f} MB, from {resting:.0f}"
        print(f"{state}: {sizes}. Cores of chatweb, PostgreSQL, Redis:", *cores, flush=True)

    await hear()
    await report(f"{len(keys):,} connected")
    go_on()
    await hear()
    await asyncio.sleep(6)
    await report("With 1% chatting")

    signalled = time.monotonic()
    first.process.terminate()
    await first.process.wait()
    ended = time.monotonic()
    await stack.enter_async_context(first.running(first.port))
    print(
        f"Ended after {ended - signalled:.1f} s, listening after {time.monotonic() - signalled:.1f}"
    )
    go_on()
    (back, *counts), (dropped, *other_counts) = await hear()
    asked, faults = map(sum, zip(counts, other_counts, strict=True))
    half, last = statistics.median(back) - signalled, max(back) - signalled
    print(f"{len(back):,} came back: half after {half:.1f} s, all after {last:.1f}")
    print(f"{len(dropped)} of the other process's were dropped")
    print(f"{asked:,} questions; {faults} lost, doubled or without a whole reply")
    print(f"The model was called {Model.calls:,} times")
    return int(faults) + len(dropped) + abs(Model.calls - asked)


def _start_side(stack: contextlib.AsyncExitStack, *arguments: Any) -> Connection:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=side.run, args=(theirs, *arguments))
    process.start()
    theirs.close()
    stack.callback(process.kill)
    return ours


async def main(visitors: int) -> int:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    async with contextlib.AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres: Any = await stack.enter_async_context(Postgres())
        redis: Any = await stack.enter_async_context(Redis())
        model = await asyncio.get_running_loop().create_server(Model, "127.0.0.1", 0, backlog=4096)
        url = f"http://127.0.0.1:{model.sockets[0].getsockname()[1]}/v1"
        server = Chatweb(
            "chatweb", folder, {"DATABASE_URL": postgres.url(), "REDIS_URL": redis.url()}
        )
        server.cores = {SERVER_CORE, LOAD_CORE}
        await server.seed(model=("openai", {"baseAddress": url, "modelName": "m"}, visitors))
        servers = [await stack.enter_async_context(copy.copy(server).running()) for _ in range(2)]
        faults = await measure(servers, [postgres, redis], stack)
        errors = [line for line in (folder / "log").read_text().splitlines() if "ERROR" in line]
        print(*errors[:20], sep="\n")
        return faults + len(errors)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m bench.crowd", description=__doc__)
    parser.add_argument("--visitors", type=int, default=20_000)
    raise SystemExit(bool(uvloop.run(main(parser.parse_args().visitors))))
