"""Jobs in real servers and workers."""

import asyncio
import signal
import sys

import pytest

from chatweb import paths
from tests.support.services import Postgres, free_port
from tests.support.waiting import eventually

ENV = {"DJANGO_SETTINGS_MODULE": "tests.jobs.notes", "PYTHONPATH": str(paths.ROOT)}


async def add(server, *words):
    await server.shell(
        f"from chatweb.jobs.queue import kinds; [kinds['note'].enqueue(w) for w in {words}]"
    )


def notes(server):
    file = server.data_dir / "notes"
    return sorted(file.read_text().split()) if file.exists() else []


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
async def test_processes_share_jobs_and_take_over_a_killed_ones(new_server, postgres, database):
    env = ENV | {"DATABASE_URL": postgres.new_database() if database == "postgres" else ""}
    doomed = await new_server(**env, HANG_ON="hang").start()
    await add(doomed, "hang")
    await eventually(lambda: notes(doomed))
    others = await asyncio.gather(*(new_server(**env).start() for _ in range(2)))
    await doomed.stop(signal.SIGKILL)
    words = [str(number) for number in range(100)]
    await add(doomed, *words)
    await eventually(lambda: len(notes(doomed)) >= 102, 90)
    assert [await server.stop() for server in others] == [0, 0]
    assert notes(doomed) == sorted(["hang", "hang", *words])
    assert await doomed.shell("print(Job.objects.count())") == "0"
    assert " ERROR " not in others[0].log + others[1].log


async def test_a_database_outage_is_survived_quietly(new_server):
    async with Postgres() as database:
        server = await new_server(**ENV, DATABASE_URL=database.url()).start()
        await database.stop()
        await eventually(lambda: "Jobs wait for the database" in server.log, 60)
        await database.start()
        await add(server, "after")
        await eventually(lambda: notes(server) == ["after"], 60)
    assert "ERROR chatweb.jobs" not in server.log


async def test_a_worker_runs_what_servers_are_told_to_leave(new_server):
    server = new_server(**ENV, CHATWEB_RUN_JOBS="false", HANG_ON="hang")
    await server.command("migrate")
    await add(server, "hang")
    await server.start()
    await server.api("GET", "collections")
    assert (await server.stop(), notes(server)) == (0, [])

    worker = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "chatweb", "worker", env=server.env
    )
    try:
        await eventually(lambda: notes(server), 60)
    finally:
        worker.terminate()
    assert await worker.wait() == 0
    assert await server.shell("print(Job.objects.values_list('lease', 'tries').get())") == "('', 0)"


async def test_another_server_runs_jobs_from_its_first_request(new_server):
    server = new_server(**ENV)
    await server.command("migrate")
    await add(server, "word")
    server.port = free_port()
    await server.start("-m", "uvicorn", "chatweb.asgi:application", "--lifespan=off")
    assert notes(server) == []
    await server.http.get(f"{server.url}/healthz")
    assert await eventually(lambda: notes(server)) == ["word"]
