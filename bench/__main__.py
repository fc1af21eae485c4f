"""Runs every contender in turn, several times over, and prints the medians with their range."""

import argparse
import asyncio
import contextlib
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import uvloop

from chatweb.sandbox.standins.server import Sandbox
from tests.support.browser import chromium
from tests.support.services import Postgres, Redis

from . import browser, cluster, growth, importing, inbox, load
from .contenders import HERE, LOAD_CORE, RELEASE, SERVER_CORE, Chatweb, peers
from .model import RATE, Model
from .report import Results

PARTS = ["servers", "capacity", "growth", "importing", "large", "browser"]
CLUSTERED = "on PostgreSQL + Redis"


class Bench:
    """The set-up that the parts share. Each part is one run of its measurements."""

    async def set_up(self, stack: contextlib.AsyncExitStack) -> None:
        self.results = Results()
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self.postgres: Any = await stack.enter_async_context(Postgres())
        self.redis: Any = await stack.enter_async_context(Redis())
        sandbox = await stack.enter_async_context(Sandbox().running())
        sandbox.boost.asks_consent = False
        model = await asyncio.get_running_loop().create_server(Model, "127.0.0.1", 0, backlog=4096)
        url = f"http://127.0.0.1:{model.sockets[0].getsockname()[1]}/v1"

        def plan(sessions: int) -> tuple[str, dict[str, str], int]:
            return "openai", {"baseAddress": url, "modelName": "m"}, sessions

        shared = {"DATABASE_URL": self.postgres.url(), "REDIS_URL": self.redis.url()}
        boost = ("boost", sandbox.boost.gateway_parameters(), 500)
        plans = {"model": plan(10_000), "returning": plan(growth.CROWD), "boost": boost}
        self.chatweb, self.release, self.clustered, self.crowded = await asyncio.gather(
            Chatweb("chatweb", self.folder / "a", {}).seed(**plans),
            Chatweb(RELEASE, self.folder / "b", {}).seed(**plans),
            Chatweb(CLUSTERED, self.folder / "c", shared).seed(model=plan(6000)),
            Chatweb("crowded", self.folder / "d", {}).seed(model=plan(100_000)),
        )
        self.plan = plan
        self.chainlit, *self.relays = peers(self.folder, url)

    async def servers(self) -> None:
        for server in (self.chatweb, self.release, self.chainlit, *self.relays, self.clustered):
            async with server.running():
                figures = await load.warm_up(server)
                for measure in (load.burst, load.delays, load.streaming):
                    figures |= await measure(server)
                if server is self.clustered:
                    figures |= await cluster.across(self.clustered, self.postgres, self.redis)
            async with server.running():
                await load.warm_up(server)
                figures |= await load.idle(server)
            self.results.add(server.name, figures)

    async def capacity(self) -> None:
        for server in (self.chatweb, self.chainlit):
            async with server.running():
                await load.warm_up(server)
                known = self.results.runs
                costs = known["cpu"].get(server.name) or [(await load.streaming(server))["cpu"]]
                guess = (known["streams"].get(server.name) or [1.1e6 / RATE / costs[-1]])[-1]
                self.results.add(server.name, await load.capacity(server, guess))

    async def growth(self) -> None:
        first = not self.results.runs["crowd"]
        for server in (self.chatweb, self.release) if first else ():
            async with server.running():
                await growth.write_histories(server)
        for server in (self.chatweb, self.release):
            async with server.running():
                await load.warm_up(server)
                figures = await growth.reconnecting(server) | await growth.short_turns(server)
            self.results.add(server.name, figures)
        async with self.crowded.running() as server:
            crowded = await growth.hello_cpu(server)
        async with self.chatweb.running() as server:
            figures = {"many_sessions": crowded / await growth.hello_cpu(server)}
            self.results.add("chatweb", figures | await growth.long_replies(server))
        if first:
            await asyncio.gather(self._idle_cpu(self.chatweb), self._idle_cpu(self.release))

    async def importing(self) -> None:
        if not self.results.runs["import_ratio"]:
            seeded = await Chatweb("chatweb", self.folder / "e", {}).seed(model=self.plan(1000))
            async with seeded.running() as server:
                await load.warm_up(server)
                self.results.add("chatweb", await importing.token_delays(server))

    async def _idle_cpu(self, server: Chatweb) -> None:
        async with server.running():
            self.results.add(server.name, await growth.idle_cpu(server))

    async def large(self) -> None:
        """Once only: filling the databases takes long, and each figure is already a median."""
        databases = {"chatweb": "", CLUSTERED: self.postgres.new_database()}
        for name, url in databases.items() if not self.results.runs["search_large"] else ():
            env = os.environ | {"CHATWEB_DATA_DIR": str(self.folder / "large"), "DATABASE_URL": url}
            command = [sys.executable, "-m", "bench.large"]
            printed = await asyncio.to_thread(
                subprocess.check_output, command, env=env, cwd=HERE.parent
            )
            self.results.add(name, json.loads(printed))
            urls = [url and self.postgres.new_database() for _ in inbox.SIZES]
            self.results.add(name, await inbox.measure(self.folder / "inbox", urls))

    async def browser(self) -> None:
        os.sched_setaffinity(0, {SERVER_CORE, LOAD_CORE})
        async with self.chatweb.running() as server, chromium() as running:
            await load.warm_up(server)
            for name, figures in (await browser.start_up(running, server)).items():
                self.results.add(name, figures)
            self.results.add("chatweb", await browser.long_streams(running, server))


async def main(parts: list[str], runs: int, chart: Path | None) -> None:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    bench = Bench()
    async with contextlib.AsyncExitStack() as stack:
        await bench.set_up(stack)
        os.sync()
        for part in parts:
            for _ in range(runs):
                os.sched_setaffinity(0, {LOAD_CORE})
                await getattr(bench, part)()
    print(f"\n{bench.results.tables()}")
    if chart:
        chart.write_text(bench.results.chart())


parser = argparse.ArgumentParser("python -m bench", description=__doc__)
parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
parser.add_argument("--runs", type=int, default=5)
parser.add_argument("--chart", type=Path, help="writes an SVG of the servers part")
options = parser.parse_args()
uvloop.run(main(options.only, options.runs, options.chart))
