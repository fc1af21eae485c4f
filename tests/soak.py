"""Many conversations on two processes, under random faults: python -m tests.soak [COUNT] [SEED]

It starts PostgreSQL, Redis and a stand-in model of its own on loopback, and stops by itself.
"""

import asyncio
import contextlib
import os
import random
import re
import signal
import sys
import tempfile
from collections import Counter
from pathlib import Path

import aiohttp
from redis.asyncio import from_url

from chatweb.sandbox.standins.server import Sandbox
from tests.support.server import Server
from tests.support.services import Postgres, Redis

AT_ONCE = 60
MESSAGES = 3
GIVE_UP_SECONDS = 240
FAULTS = ["SIGKILL", "SIGTERM", "Redis flush", "Redis restart", "PostgreSQL restart"]


class Conversation:
    """Behaves as the widget does: reconnects with its cursor, and resends until acknowledged."""

    def __init__(self, servers, key, chance, counts):
        self.servers, self.key, self.chance, self.counts = servers, key, chance, counts
        self.visitor = None

    async def persist(self, attempt):
        async with asyncio.timeout(GIVE_UP_SECONDS):
            while True:
                with contextlib.suppress(aiohttp.ClientError, OSError, Dropped):
                    if self.visitor is None or self.visitor.closed:
                        resuming = self.visitor if self.visitor and self.visitor.cursor else None
                        self.visitor = await self.chance.choice(self.servers).connect()
                        await self._unless_dropped(
                            self.visitor.hello(self.key, resuming, timeout=None)
                        )
                    if await self._unless_dropped(attempt()):
                        return
                await asyncio.sleep(0.3)

    async def _unless_dropped(self, work):
        task = asyncio.ensure_future(work)
        while not task.done() and not self.visitor.closed:
            await asyncio.wait([task], timeout=0.1)
        if not task.done():
            task.cancel()
            await self.visitor.close()
            raise Dropped
        return task.result()

    async def run(self, texts):
        for text in texts:
            await self.persist(lambda text=text: self._send(text))
            await asyncio.sleep(self.chance.uniform(0, 0.5))
            if self.chance.random() < 0.3:
                self.counts["socket cut"] += 1
                await self.visitor.close()
        await self.persist(lambda: self.visitor.until(lambda: self._is_over(texts[-1]), None))
        await self.visitor.close()

    async def _send(self, text):
        return (await self.visitor.request("send", None, id=text, text=text))["type"] == "ack"

    def _is_over(self, last):
        messages, state = self.visitor.messages, self.visitor.state
        answered = any(m["role"] == "bot" and m["turn"] == last for m in messages)
        return not state.get("turn") and (answered or state.get("failure"))


class Dropped(Exception):
    pass


async def cause_faults(servers, postgres, redis, chance, counts, done):
    while True:
        for fault in chance.sample(FAULTS, len(FAULTS)):
            with contextlib.suppress(TimeoutError):
                return await asyncio.wait_for(done.wait(), chance.uniform(3, 8))
            counts[fault] += 1
            if fault == "Redis flush":
                async with from_url(redis.url()) as connection:
                    await connection.flushall()
                continue
            victim = {"R": redis, "P": postgres}.get(fault[0]) or chance.choice(servers)
            await (victim.stop(getattr(signal, fault)) if victim in servers else victim.stop())
            await victim.start()


def judge(texts, seen, stored, asked, result):
    for visitor in (seen, stored):
        mine = visitor.texts("user")
        replies = [
            (m["turn"], m.get("status"), said)
            for m, said in zip(visitor.messages, visitor.texts(), strict=True)
            if m["role"] == "bot"
        ]
        turns = [turn for turn, _, _ in replies]
        result["lost"] += len(set(texts) - set(mine))
        result["lost"] += sum(
            not said.endswith(turn) for turn, status, said in replies if not status
        )
        result["doubled"] += len(mine) - len(set(mine)) + len(turns) - len(set(turns))
        result["misordered"] += mine != sorted(mine) or turns != sorted(turns)
    result["doubled"] += sum(asked[text] > 1 for text in texts)


async def soak(total, seed):
    chance, faults, asked = random.Random(seed), Counter(), Counter()
    result = Counter(lost=0, doubled=0, misordered=0)

    async def answer(body):
        text = body["messages"][-1]["content"].split()[-1]
        asked[text] += 1
        for word in ("Here ", "is ", "the ", "reply ", "to ", text):
            yield {"content": word}
            await asyncio.sleep(0.08)

    async with (
        Postgres() as postgres,
        Redis() as redis,
        Sandbox().running() as sandbox,
        contextlib.AsyncExitStack() as stack,
    ):
        sandbox.openai.script = answer
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()), "data")
        env = {
            "DATABASE_URL": postgres.url(),
            "REDIS_URL": redis.url(),
            "SECRET_KEY": os.urandom(32).hex(),
        }
        servers = [
            await Server(folder, CHATWEB_PRIVATE_HOSTS="127.0.0.1", **env).start() for _ in range(2)
        ]
        for server in servers:
            stack.push_async_callback(server.close)
        client = await servers[0].client("openai", sandbox.openai.gateway_parameters())
        keys = [(await servers[0].session(client))["accessKey"] for _ in range(total)]
        talks = {
            Conversation(servers, key, chance, faults): [f"c{n}-{m}" for m in range(MESSAGES)]
            for n, key in enumerate(keys)
        }
        slots, done = asyncio.Semaphore(AT_ONCE), asyncio.Event()

        async def run(talk):
            async with slots:
                await talk.run(talks[talk])

        harm = asyncio.create_task(cause_faults(servers, postgres, redis, chance, faults, done))
        await asyncio.gather(*map(run, talks))
        done.set()
        await harm
        statuses = Counter()
        for talk, texts in talks.items():
            seen, talk.visitor = talk.visitor, None
            await talk.persist(lambda talk=talk: asyncio.sleep(0, talk.visitor.cursor))
            judge(texts, seen, talk.visitor, asked, result)
            statuses.update(
                m.get("status", "ok") for m in talk.visitor.messages if m["role"] == "bot"
            )
            await talk.visitor.close()
        crashes = sum(server.log.count("Traceback") for server in servers)
        for server in servers:
            for found in re.finditer(r".*\nTraceback.*\n( .*\n)+.*", server.log):
                print(found[0], file=sys.stderr)
    print(f"{total} conversations, {total * MESSAGES} messages, seed {seed}")
    print(f"faults: {dict(faults)}\nreplies: {dict(statuses)}; tracebacks in the logs: {crashes}")
    print(", ".join(f"{name} {count}" for name, count in result.items()))
    return any(result.values())


if __name__ == "__main__":
    count, seed = map(int, [*sys.argv[1:], *["1000", "1"][len(sys.argv) - 1 :]])
    sys.exit(asyncio.run(soak(count, seed)))
