"""Each fault strikes in the middle of a reply."""

import asyncio
import contextlib
import json
import resource
import signal
import socket
import sqlite3
from pathlib import Path

import aiohttp
import pytest
from redis.asyncio import from_url

from tests.support.model import held, says
from tests.support.scripted import Reply
from tests.support.services import Postgres
from tests.support.waiting import eventually

WHOLE = ["Go", "First half, second half."]


async def halfway(pair, model, **client):
    """A reply owned by the first process, and a tab that watches it from the second."""
    owner = await pair[0].chat("openai", model.gateway_parameters(), **client)
    gate = held(model)
    await owner.request("send", id="go", text="Go")
    tab = await pair[1].visit(owner.key)
    await tab.until(lambda: tab.texts("bot") == ["First half, "])
    return owner, tab, gate


async def test_after_sigkill_another_process_ends_the_turn_and_takes_over(pair, model, sandbox):
    sandbox.boost.asks_consent = sandbox.boost.agent_answers = False
    human = await pair[0].chat("boost", sandbox.boost.gateway_parameters() | {"pollSeconds": 0.2})
    await human.say("human")
    pushed = await pair[0].chat("flow", sandbox.flow.gateway_parameters())
    await pushed.sees("Hello!")
    [thread] = sandbox.flow.sockets.values()
    human, pushed = [await pair[1].visit(visitor.key) for visitor in (human, pushed)]
    owner, tab, _ = await halfway(pair, model)
    await owner.request("send", text="Queued")
    model.script = says("Answer to the queued one")

    await pair[0].stop(signal.SIGKILL)
    sandbox.boost.agent_says(*sandbox.boost.chats.values(), "Sent while nobody polled")
    assert (await tab.next("turn.end", timeout=30))["status"] == "interrupted"
    await tab.sees("Answer to the queued one")
    assert (await tab.request("send", id="go", text="Go"))["type"] == "ack"
    assert tab.texts() == ["Go", "First half, ", "Queued", "Answer to the queued one"]
    assert len(model.received) == 2

    await human.sees("Sent while nobody polled")
    await eventually(lambda: sandbox.flow.connects == 2)
    await sandbox.flow.person_says(thread, "Over the new socket")
    await pushed.sees("Over the new socket")
    assert (len(human.messages), len(pushed.messages)) == (4, 2)


async def test_a_lone_process_recovers_its_own_crash_with_a_retry_button(new_server, model):
    server = await new_server().start()
    owner, _, _ = await halfway((server, server), model)
    await asyncio.sleep(1)
    await server.stop(signal.SIGKILL)
    back = await (await server.start()).visit(owner.key, resuming=owner)
    assert (await back.next("turn.end", timeout=30))["failure"]["retry"]
    assert (back.texts(), len(model.received)) == (["Go", "First half, "], 1)
    model.script = says("Whole")
    assert (await back.turn("retry"))["status"] == "ok"


async def test_a_frozen_process_that_wakes_up_has_lost_its_say(pair, model):
    owner, tab, gate = await halfway(pair, model)
    pair[0].process.send_signal(signal.SIGSTOP)
    await tab.next("turn.end", timeout=30)
    gate.set()
    pair[0].process.send_signal(signal.SIGCONT)
    await tab.say("Next")
    await owner.until(lambda: owner.view == tab.view, timeout=20)
    assert tab.texts() == ["Go", "First half, ", "Next", "First half, second half."]


async def test_on_sigterm_replies_finish_and_visitors_move_on(pair, model):
    idle = await pair[0].chat("openai", model.gateway_parameters())
    owner, tab, gate = await halfway(pair, model)
    stopping = asyncio.create_task(pair[0].stop())
    await idle.until(lambda: idle.closed)
    assert (idle.frames[-1]["code"], idle.socket.close_code) == ("restarting", 4000)
    sending = asyncio.create_task(tab.say("During"))
    await asyncio.sleep(0.5)
    gate.set()
    assert (await stopping, (await sending)["status"]) == (0, "ok")
    assert (owner.texts(), owner.of_type("turn.end")[0]["status"]) == (WHOLE, "ok")
    assert tab.texts() == [*WHOLE, "During", WHOLE[1]]


async def test_a_reply_that_outlasts_the_grace_period_is_kept_as_interrupted(new_server, model):
    server = await new_server(CHATWEB_SHUTDOWN_SECONDS="0.2").start()
    owner, _, _ = await halfway((server, server), model)
    assert await server.stop() == 0
    back = await (await server.start()).visit(owner.key)
    assert (back.texts(), back.state["failure"]["code"]) == (["Go", "First half, "], "interrupted")


@pytest.mark.parametrize("fault", ["flush", "restart"])
@pytest.mark.parametrize("history", ["private", "none"])
async def test_redis_loses_everything(pair, own_redis, model, fault, history):
    owner, tab, gate = await halfway(pair, model, history=history)
    if fault == "flush":
        async with from_url(own_redis.url()) as connection:
            await connection.flushall()
    else:
        await own_redis.stop()
        assert (await pair[0].http.get(f"{pair[0].url}/readyz")).status == 503
    gate.set()
    await owner.sees("second half")
    if fault == "restart":
        await own_redis.start()
    await tab.sees("second half", timeout=20)
    await tab.say("Next")
    await owner.until(lambda: owner.view == tab.view, timeout=20)
    assert (tab.texts()[:3], len(model.received)) == ([*WHOLE, "Next"], 2)


async def test_postgresql_restarts(new_server, model):
    async with Postgres() as postgres:
        server = await new_server(DATABASE_URL=postgres.url()).start()
        owner, tab, gate = await halfway((server, server), model)
        await postgres.stop()
        gate.set()
        await tab.sees("second half")
        assert (await owner.request("send", id="n", text="Next", timeout=40))["code"] == "storage"
        await postgres.start()
        await eventually(lambda: is_ready(server), 40)
        await owner.say("Next", id="n")
        await server.stop()
        assert (await (await server.start()).visit(owner.key)).texts() == [*WHOLE, "Next", WHOLE[1]]
        assert len(model.received) == 2
        await server.stop()


async def is_ready(server):
    return (await server.http.get(f"{server.url}/readyz")).status == 200


async def test_with_a_full_disk_nothing_is_acknowledged_and_nothing_is_lost(new_server, model):
    server = await new_server().start()
    owner, _, gate = await halfway((server, server), model)
    # Every write to a file now fails, as on a full disk.
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    gate.set()
    refusal = await owner.request("send", id="n", text="Next")
    assert (refusal["code"], "cannot store" in refusal["message"]) == ("storage", True)
    await owner.sees("second half")
    assert (owner.texts(), len(model.received)) == (WHOLE, 1)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    await owner.say("Next", id="n")
    await server.stop(signal.SIGKILL)
    assert (await (await server.start()).visit(owner.key)).texts() == [*WHOLE, "Next", WHOLE[1]]


async def test_a_clear_that_was_not_stored_is_no_repeat_after_a_crash(new_server, model):
    server = await new_server().start()
    owner, _, _ = await halfway((server, server), model)
    # The stopped turn's write works; the erasing, and the one that gives the lease back, do not.
    database = sqlite3.connect(server.data_dir / "chatweb.sqlite3", isolation_level=None)
    database.executescript("""
        CREATE TRIGGER a BEFORE DELETE ON chatweb_conversations_storedmessage
        BEGIN SELECT RAISE(ABORT, 'down'); END;
        CREATE TRIGGER b BEFORE UPDATE ON chatweb_conversations_conversation WHEN NEW.holder = ''
        BEGIN SELECT RAISE(ABORT, 'down'); END;""")
    assert (await owner.request("clear", id="c"))["code"] == "storage"
    await server.stop(signal.SIGKILL)
    database.executescript("""DROP TRIGGER a; DROP TRIGGER b;
        UPDATE chatweb_conversations_conversation SET lease_until = NULL""")
    database.close()
    again = await (await server.start()).visit(owner.key)
    assert (await again.request("clear", id="c"))["type"] == "ack"
    assert again.texts() == []


def megabytes(server):
    return (
        int(Path(f"/proc/{server.process.pid}/statm").read_text().split()[1])
        * resource.getpagesize()
        / 2**20
    )


@pytest.mark.parametrize("transport", ["socket", "http"])
async def test_a_reader_that_stops_reading_is_dropped(new_server, model, transport):
    server = await new_server(CHATWEB_METRICS_TOKEN="t").start()
    visitor = await server.chat("openai", model.gateway_parameters())
    hello = json.dumps({"type": "hello", "key": visitor.key}).encode()
    request = (
        b"POST /talk/v1/stream HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n"
        % len(hello)
        + hello
    )
    with socket.create_connection(("127.0.0.1", server.port)) as stalled:
        if transport == "socket":
            stalled.sendall(
                b"GET /ws/v1/chat HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
                b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
            )
            stalled.recv(4096)
            request = bytes([0x81, 0x80 | len(hello), 0, 0, 0, 0]) + hello
        stalled.sendall(request)
        await eventually(lambda: has_sockets(server, 2))
        model.script = says('"' * 390_000)
        before = megabytes(server)
        for _ in range(60):
            await visitor.say("More")
            await visitor.request("clear")
            visitor.frames.clear()
        assert megabytes(server) - before < 40
        # One that never reads again is dropped a minute later; see test_http_server.
        stalled.settimeout(10)
        last = b""
        while b"too_slow" not in last:
            last = last[-20:] + (more := stalled.recv(2**20))
            assert more
        await eventually(lambda: has_sockets(server, 1), 5)


async def has_sockets(server, count):
    answer = await server.http.get(f"{server.url}/metrics", headers={"Authorization": "Bearer t"})
    return f"chatweb_sockets {count}.0" in await answer.text()


async def test_oversize_input_is_refused_under_a_memory_cap(new_server, model, scripted):
    server = await new_server(CHATWEB_SOCKETS_PER_ADDRESS="3").start()
    visitor = await server.chat("openai", model.gateway_parameters())
    await visitor.say("Warm up")
    scripted.reply = Reply([b": " + bytes(2**20).replace(b"\0", b"x") + b"\n"] * 200)
    flooded = await server.chat("openai", {"baseAddress": scripted.address, "modelName": "m"})
    used = (
        int(Path(f"/proc/{server.process.pid}/statm").read_text().split()[5])
        * resource.getpagesize()
    )
    resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (used + 150 * 2**20,) * 2)

    assert (await flooded.say("Go"))["failure"]["code"] == "too_long"
    giant = await server.connect()
    with contextlib.suppress(aiohttp.ClientError, ConnectionError):
        await giant.socket.send_str("x" * 200 * 2**20)
    await giant.until(lambda: giant.closed)

    crowd = [await server.connect(**{"X-Forwarded-For": "198.51.100.7"}) for _ in range(4)]
    assert (await crowd[3].next("error"))["code"] == "too_many_sockets"
    tabs = [await server.visit(visitor.key) for _ in range(50)]
    assert [tab.frames[0].get("code") for tab in tabs] == [None] * 49 + ["too_many_sockets"]
    assert (await visitor.say("Still here"))["status"] == "ok"
    assert "Traceback" not in server.log
