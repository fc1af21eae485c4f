"""Many conversations on two processes, under random faults: python -m tests.soak [COUNT] [SEED]

It starts PostgreSQL, Redis a stand-in model and a webhook's receiver of its own on loopback, and
stops by itself. Every third conversation goes to staff and back.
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
from tests.support.desk import HANDOFF, Desk
from tests.support.receiver import Receiver
from tests.support.server import Server
from tests.support.services import Postgres, Redis
from tests.support.waiting import eventually

AT_ONCE = 60
MESSAGES = 3
REPLIES = ["staff-0", "staff-1", "staff-2"]
EVENTS = ["conversation.started", "message.created", "handoff.requested", "conversation.closed"]
GIVE_UP_SECONDS = 240
FAULTS = ["SIGKILL", "SIGTERM", "Redis flush", "Redis restart", "PostgreSQL restart"]


class Conversation:
    """Behaves as the widget does: reconnects with its cursor, and resends until acknowledged."""

    def __init__(self, servers, session, chance, counts, hands_off):
        self.servers, self.chance, self.counts = servers, chance, counts
        self.id, self.key = session["sessionId"], session["accessKey"]
        self.hands_off = hands_off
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
            with_staff = self.hands_off and text == texts[1]
            if with_staff:
                await self.persist(lambda: self._request("handoff", id="handoff"))
            sending = self.persist(lambda text=text: self._request("send", id=text, text=text))
            await asyncio.gather(sending, *[self._answer() for _ in range(with_staff)])
            if with_staff:
                await self.staff("POST", "close")
            await asyncio.sleep(self.chance.uniform(0, 0.5))
            if self.chance.random() < 0.3:
                self.counts["socket cut"] += 1
                await self.visitor.close()
        await self.persist(lambda: self.visitor.until(lambda: self._is_over(texts[-1]), None))
        await self.visitor.close()

    async def staff(self, *call):
        """Repeats a call until it has worked, as a help desk would."""
        async with asyncio.timeout(GIVE_UP_SECONDS):
            while True:
                with contextlib.suppress(aiohttp.ClientError, OSError):
                    desk = Desk(self.chance.choice(self.servers), case=self.id)
                    status, answer = await desk.call(*call)
                    if status == 200:
                        return answer["data"]
                    assert status == 503, (status, answer)
                await asyncio.sleep(0.3)

    async def _answer(self):
        for text in (*REPLIES, "note"):
            body = {"id": text, "text": text, "author": "Ann", "note": text == "note"}
            await self.staff("POST", "messages", body)

    async def _request(self, kind, **fields):
        return (await self.visitor.request(kind, None, **fields))["type"] == "ack"

    def _is_over(self, last):
        messages, state = self.visitor.messages, self.visitor.state
        answered = any(m["role"] == "bot" and m["turn"] == last for m in messages)
        # Through another process the ack may come first, while an earlier turn's failure shows.
        failed = state.get("failure") and any(m["id"] == last for m in messages)
        return not state.get("turn") and (answered or failed)


class Dropped(Exception):
    pass


def events_heard(receiver, secret):
    """By their ids, with the signatures checked."""
    accepted = (got for got in list(receiver.got) if got.answer == 200)
    return {got.headers["webhook-id"]: got.verify(secret) for got in accepted}


def name_of(event):
    return event["data"]["conversationId"], event["type"], event["data"].get("messageId")


def owed_events(talk):
    kinds = ["conversation.started", *["handoff.requested", "conversation.closed"] * talk.hands_off]
    said = (message["id"] for message in talk.visitor.messages if message["role"] != "system")
    return [*((talk.id, kind, None) for kind in kinds), *((talk.id, EVENTS[1], m) for m in said)]


def judge_staff(seen, stored, case, result):
    for visitor in (seen, stored):
        replies = visitor.texts("agent")
        result["lost"] += len(set(REPLIES) - set(replies))
        result["doubled"] += len(replies) - len(set(replies))
        result["misordered"] += replies != sorted(replies)
        result["leaked"] += "note" in replies
    closing = next(n for n, m in enumerate(stored.messages, 1) if "personClosed" in str(m))
    result["lost"] += case["messages"][:closing] != stored.messages[:closing] or not case["notes"]
    result["leaked"] += len(case["messages"]) > closing
    result["doubled"] += len(case["notes"]) > 1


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


def describe(visitor):
    statuses = (message.get("status", "ok") for message in visitor.messages)
    return [*zip(visitor.texts(), statuses, strict=True)], visitor.cursor, visitor.state


async def soak(total, seed):
    chance, faults, asked = random.Random(seed), Counter(), Counter()
    result = Counter(lost=0, doubled=0, misordered=0, leaked=0)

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
        receiver = stack.enter_context(contextlib.closing(Receiver()))
        receiver.answer = lambda event: 500 if chance.random() < 0.002 else 200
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
        client = await servers[0].client(
            "openai", sandbox.openai.gateway_parameters(), handoff=HANDOFF
        )
        hook = await servers[0].api("POST", "webhooks", {"url": receiver.url, "events": EVENTS})
        servers[1].api_key = servers[0].api_key
        sessions = [await servers[0].session(client) for _ in range(total)]
        talks = {
            Conversation(servers, session, chance, faults, n % 3 == 0): [
                f"c{n}-{m}" for m in range(MESSAGES)
            ]
            for n, session in enumerate(sessions)
        }
        slots, done = asyncio.Semaphore(AT_ONCE), asyncio.Event()

        async def run(talk):
            async with slots:
                await talk.run(talks[talk])

        harm = asyncio.create_task(cause_faults(servers, postgres, redis, chance, faults, done))
        await asyncio.gather(*map(run, talks))
        done.set()
        await harm
        statuses, owed = Counter(), set()
        for talk, texts in talks.items():
            seen, talk.visitor = talk.visitor, None
            await talk.persist(lambda talk=talk: asyncio.sleep(0, talk.visitor.cursor))
            before = result.total()
            judge(texts, seen, talk.visitor, asked, result)
            if talk.hands_off:
                judge_staff(seen, talk.visitor, await talk.staff("GET"), result)
            if result.total() > before:
                print(f"Seen: {describe(seen)}\nStored: {describe(talk.visitor)}", flush=True)
            owed.update(owed_events(talk))
            statuses.update(
                m.get("status", "ok") for m in talk.visitor.messages if m["role"] == "bot"
            )
            await talk.visitor.close()
        with contextlib.suppress(TimeoutError):
            await eventually(
                lambda: asyncio.sleep(2, owed <= {*map(name_of, receiver.accepted)}), 900
            )
        events = events_heard(receiver, hook["secret"]).values()
        heard, repeats = Counter(map(name_of, events)), len(receiver.accepted) - len(events)
        result["lost"] += len(owed - heard.keys())
        result["doubled"] += heard.total() - len(heard)
        result["leaked"] += sum(
            "text" in event["data"] and not event["data"]["inboxId"] for event in events
        )
        crashes = sum(server.log.count("Traceback") for server in servers)
        for server in servers:
            for found in re.finditer(r".*\nTraceback.*\n( .*\n)+.*", server.log):
                print(found[0], file=sys.stderr)
    print(f"{total} conversations, {total * MESSAGES} messages, seed {seed}")
    print(f"{sum(talk.hands_off for talk in talks)} handoffs, with {len(REPLIES)} replies each")
    print(f"webhooks: {len(owed)} owed, {len(heard)} heard, {repeats} repeats by id")
    print(f"faults: {dict(faults)}\nreplies: {dict(statuses)}; tracebacks in the logs: {crashes}")
    print(", ".join(f"{name} {count}" for name, count in result.items()))
    return any(result.values())


if __name__ == "__main__":
    count, seed = map(int, [*sys.argv[1:], *["1000", "1"][len(sys.argv) - 1 :]])
    sys.exit(asyncio.run(soak(count, seed)))
