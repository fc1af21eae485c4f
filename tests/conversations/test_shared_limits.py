"""Limits on what goes on at once hold across processes, and on the HTTP fallback."""

import asyncio
import signal

from redis.asyncio import from_url

from chatweb.conversations.cluster.patrol import ROUND_SECONDS
from tests.conftest import SHARED_KEY
from tests.support.model import held
from tests.support.services import Redis
from tests.support.waiting import eventually

ADDRESS = {"X-Forwarded-For": "198.51.100.7"}


async def test_sockets_per_session(stack, model):
    visitor = await stack[0].chat("openai", model.gateway_parameters())
    tabs = await asyncio.gather(*(stack[n % 2].visit(visitor.key) for n in range(55)))
    assert [tab.frames[0].get("code") for tab in tabs].count("too_many_sockets") == 6
    await visitor.close()

    async def admitted():
        return (await stack[1].visit(visitor.key)).cursor

    await eventually(admitted)


async def test_frames_over_http_have_a_rate_too(stack, model):
    visitor = await stack[0].chat("openai", model.gateway_parameters())
    body = {"key": visitor.key, "frame": {"type": "ping"}}

    async def status(server):
        async with server.http.post(f"{server.url}/talk/v1/frames", json=body) as answer:
            return answer.status

    statuses = []
    while 429 not in statuses and len(statuses) < 2000:
        statuses += await asyncio.gather(*map(status, stack * 10))
    assert (set(statuses[:200]), 429 in statuses) == ({200}, True)


async def test_counts_survive_a_flush_and_drop_a_dead_process(new_server, postgres, model):
    async with Redis() as redis:
        env = {
            "DATABASE_URL": postgres.new_database(),
            "REDIS_URL": redis.url(),
            "SECRET_KEY": SHARED_KEY,
            "CHATWEB_SOCKETS_PER_ADDRESS": "1",
            "CHATWEB_CALLS_PER_GATEWAY": "1",
        }
        first, second = await asyncio.gather(*(new_server(**env).start() for _ in range(2)))
        client = await first.client("openai", model.gateway_parameters())
        keys = [(await first.session(client))["accessKey"] for _ in range(3)]
        held(model)
        holder = await first.connect(**ADDRESS)
        await holder.hello(keys[0])
        await holder.request("send", text="Hold the only call")
        await eventually(lambda: model.received)

        async def admitted():
            visitor = await second.connect(**ADDRESS)
            await visitor.hello(keys[1])
            await visitor.close()
            return bool(visitor.cursor)

        other = await second.visit(keys[2])
        assert ((await other.say("Hi"))["failure"]["code"], await admitted()) == ("busy", False)
        async with from_url(redis.url()) as connection:
            await connection.flushall()
        await asyncio.sleep(ROUND_SECONDS + 2)
        assert ((await other.say("Hi"))["failure"]["code"], await admitted()) == ("busy", False)

        await first.stop(signal.SIGKILL)
        await eventually(admitted, 30)
        await second.stop()
