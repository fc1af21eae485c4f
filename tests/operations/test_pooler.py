"""Behind a real PgBouncer in transaction mode, where no connection is a client's to keep."""

import asyncio
import signal

import psycopg
import pytest

from chatweb.service.migrating import ADVISORY_LOCK
from tests.conftest import SHARED_KEY
from tests.support import documents
from tests.support.services import PgBouncer
from tests.support.waiting import eventually

LOCKS = """SELECT count(*) FROM pg_locks JOIN pg_database d ON d.oid = database
    WHERE locktype = 'advisory' AND datname = current_database()"""
BLOCKED = """SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND wait_event_type = 'Lock'"""


@pytest.fixture
async def pooler(postgres):
    async with PgBouncer(postgres) as service:
        yield service


@pytest.fixture
def direct(postgres):
    return postgres.new_database()


@pytest.fixture
def pooled(new_server, pooler, direct):
    return lambda **env: new_server(
        DATABASE_URL=pooler.before(direct), SECRET_KEY=SHARED_KEY, **env
    )


def ask(url, query):
    with psycopg.connect(url) as connection:
        return connection.execute(query).fetchone()[0]


def with_migrations(folder, *bodies):
    """The variables for a settings module that adds an app with these migrations."""
    package = folder / "extra/migrations"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (folder / "extra/__init__.py").touch()
    (folder / "own.py").write_text("from chatweb.settings import *\nINSTALLED_APPS += ['extra']")
    for number, body in enumerate(bodies):
        after = [("extra", f"m{number - 1}")] if number else []
        (package / f"m{number}.py").write_text(
            "from django.db.migrations import Migration as Base, RunSQL\n"
            f"class Migration(Base):\n    dependencies = {after}; {body}"
        )
    return {"DJANGO_SETTINGS_MODULE": "own", "PYTHONPATH": str(folder)}


async def test_processes_start_together_and_hold_a_conversation(pooled, direct, redis, model):
    servers = [pooled(REDIS_URL=redis.url()) for _ in range(3)]
    first, second, third = await asyncio.gather(*(server.start() for server in servers))
    assert ask(direct, LOCKS) == 0

    look = {"inputModes": ["Document"]}
    visitor = await first.chat("openai", model.gateway_parameters(), look=look)
    other_tab = await second.visit(visitor.key)
    file = await third.upload(visitor.key, "a.pdf", documents.pdf())
    await visitor.say("Read", attachments=[file["id"]])
    # psycopg would prepare a statement on its sixth use.
    for number in range(8):
        assert (await (visitor, other_tab)[number % 2].say(str(number)))["status"] == "ok"
    await visitor.sees("You said: 7")
    await asyncio.gather(*(server.stop() for server in servers))
    back = await (await third.start()).visit(visitor.key)
    assert (len(back.messages), back.messages) == (18, visitor.messages)
    assert "Traceback" not in "".join(server.log for server in servers)

    # The admin's drop-downs iterate like this. The first lines open all the pooler's connections.
    assert (
        await first.shell(
            "from django.db import connection; import psycopg, os\n"
            "held = [psycopg.connect(os.environ['DATABASE_URL']) for _ in range(4)]\n"
            "prepared = [c.execute('SELECT name FROM pg_prepared_statements').fetchall() for c in held]\n"
            "[c.commit() for c in held]\n"
            "print(prepared, len(list(Permission.objects.iterator(1))) == Permission.objects.count() > 9)"
        )
        == "[[], [], [], []] True"
    )


async def test_statements_are_prepared_only_without_a_pooler(new_server, pooled, direct):
    count = (
        "from chatweb.database import rows; [User.objects.count() for _ in range(9)];"
        "print(rows.first('SELECT count(*) FROM pg_prepared_statements'))"
    )
    unpooled = new_server(DATABASE_URL=direct, SECRET_KEY=SHARED_KEY)
    await unpooled.command("migrate")
    assert [await server.shell(count) for server in (unpooled, pooled())] == ["(1,)", "(0,)"]


async def test_preparing_keeps_no_values_and_outlasts_a_changed_column(new_server, direct):
    code = """
from django.db import Error, connection
from chatweb.database import rows
def read():
    try:
        return rows.first("SELECT a FROM t")
    except Error:
        connection.close()
run = lambda sql: connection.cursor().execute(sql)
run("CREATE TABLE t (a varchar(9))"), read(), run("INSERT INTO t VALUES ('said')")
print("said" in str(vars(connection.connection._prepared)))
run("ALTER TABLE t ALTER a TYPE text"), read()
print([read() for _ in range(3)])"""
    server = new_server(DATABASE_URL=direct, SECRET_KEY=SHARED_KEY)
    assert await server.shell(code) == f"False\n{[('said',)] * 3}"


async def test_a_killed_migrator_leaves_no_lock_and_no_half(pooled, direct, tmp_path):
    env = with_migrations(tmp_path, "operations = [RunSQL('LOCK gate')]")
    doomed, patient = pooled(**env), pooled(**env)
    with psycopg.connect(direct) as gatekeeper:
        gatekeeper.execute("CREATE TABLE gate ()")
        gatekeeper.commit()
        gatekeeper.execute("LOCK gate")
        dying = asyncio.create_task(doomed.start())
        await eventually(lambda: ask(direct, BLOCKED), 60)
        starting = asyncio.create_task(patient.start())
        await eventually(lambda: patient.process and "Waiting for another" in patient.log, 60)
        dying.cancel()
        await doomed.stop(signal.SIGKILL)
    await starting
    assert await patient.api("GET", "ai-gateways") == []
    assert (ask(direct, LOCKS), ask(direct, "SELECT count(*) > 9 FROM auth_permission")) == (
        0,
        True,
    )


async def test_one_connection_is_enough_and_a_stuck_old_lock_is_no_obstacle(
    new_server, postgres, direct, tmp_path
):
    env = with_migrations(
        tmp_path,
        "operations = [RunSQL('CREATE TABLE t (a int PRIMARY KEY, b int REFERENCES t INITIALLY DEFERRED)')]",
        "operations = [RunSQL('INSERT INTO t VALUES (1, 1)')]",
        "operations = [RunSQL('ALTER TABLE t ADD c int')]",
    )
    async with PgBouncer(postgres, size=1) as pooler:
        with psycopg.connect(direct) as stuck:
            stuck.execute("SELECT pg_advisory_lock(%s)", [int.from_bytes(b"chatweb")])
            server = new_server(DATABASE_URL=pooler.before(direct), **env)
            await asyncio.gather(*(server.command("create_api_key", name) for name in "ab"))
    assert ask(direct, "SELECT count(*) FROM chatweb_clients_apikey") == 2


async def test_steps_that_cannot_run_in_a_transaction_are_locked_too(pooled, direct, tmp_path):
    env = with_migrations(
        tmp_path,
        "operations = [RunSQL('CREATE TABLE t (a int)')]",
        "atomic = False; operations = [RunSQL('CREATE INDEX CONCURRENTLY i ON t (a)')]",
    )
    servers = [pooled(**env) for _ in range(2)]
    with psycopg.connect(direct) as other:
        other.execute("SELECT pg_advisory_xact_lock(%s)", [ADVISORY_LOCK])
        starting = asyncio.gather(*(server.start() for server in servers))
        await eventually(lambda: all(s.process and "Waiting for" in s.log for s in servers), 60)
    await starting
    assert (ask(direct, LOCKS), ask(direct, "SELECT to_regclass('i')")) == (0, "i")


async def test_a_backup_does_not_spoil_the_poolers_connections(pooled, postgres, direct, tmp_path):
    server, archive = pooled(), str(tmp_path / "backup.tar.gz")
    with pytest.raises(AssertionError, match="set DATABASE_URL to PostgreSQL itself"):
        await server.command("backup", archive)
    assert "Wrote" in await server.command("backup", archive, DATABASE_URL=direct)
    async with PgBouncer(postgres, "session") as harmless:
        url = harmless.before(direct)
        assert "Wrote" in await server.command("backup", f"{archive}2", DATABASE_URL=url)
