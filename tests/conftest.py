import asyncio
import contextlib

import pytest
from hypothesis import HealthCheck, settings

from chatweb.sandbox.standins.server import Sandbox

from .support.scripted import Bare, Scripted
from .support.server import Server
from .support.services import Postgres, Redis

SHARED_KEY = "the-secret-key-that-all-test-processes-share-0123456789"
# In these folders a new server copies a migrated database. All others start from nothing.
PAST_THE_FIRST_START = {"api", "conversations", "handoff", "knowledge", "webhooks"}

# The same examples on every run and machine, however long they take.
settings.register_profile(
    "chatweb",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("chatweb")


def pytest_collection_modifyitems(items):
    slow = {"_embedded", "_stack", "postgres", "redis", "own_redis", "new_server", "browser"}
    for item in items:
        if slow.intersection(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture
async def sandbox():
    async with Sandbox().running() as running:
        for standin in running.vendors.values():
            standin.pace = 0.002
        yield running


@pytest.fixture
def model(sandbox):
    return sandbox.openai


@pytest.fixture(scope="session")
async def postgres():
    async with Postgres() as service:
        yield service


@pytest.fixture(scope="session")
async def redis():
    async with Redis() as service:
        yield service


@pytest.fixture(scope="session")
def _cluster_env(postgres, redis):
    return {
        "DATABASE_URL": postgres.new_database(),
        "REDIS_URL": redis.url(),
        "SECRET_KEY": SHARED_KEY,
    }


@pytest.fixture(scope="session")
async def _embedded(tmp_path_factory):
    server = await Server(tmp_path_factory.mktemp("embedded")).with_warm_shell().start()
    await server.add_admin()
    yield [server]
    await server.close()


@pytest.fixture(scope="session")
async def _cluster(tmp_path_factory, _cluster_env):
    shared_folder = tmp_path_factory.mktemp("cluster")
    servers = [Server(shared_folder, **_cluster_env).with_warm_shell() for _ in range(2)]
    await asyncio.gather(*(server.start() for server in servers))
    yield servers
    for server in servers:
        await server.close()


@contextlib.asynccontextmanager
async def _without_crashes(servers):
    offsets = [len(server.log) for server in servers]
    yield
    for server, offset in zip(servers, offsets, strict=True):
        await server.dismiss_visitors()
        assert "Traceback" not in server.log[offset:], server.log[offset:]
        assert " ERROR " not in server.log[offset:], server.log[offset:]


@pytest.fixture
async def server(_embedded):
    """`chatweb serve` as shipped, shared between tests."""
    async with _without_crashes(_embedded):
        yield _embedded[0]


@pytest.fixture(params=["embedded", "cluster"])
def _stack(request):
    return request.getfixturevalue(f"_{request.param}")


@pytest.fixture
async def stack(_stack):
    """Two ways in: one SQLite process twice, or two processes on PostgreSQL and Redis."""
    async with _without_crashes(_stack):
        yield _stack[0], _stack[-1]


@pytest.fixture(scope="session")
def _template(tmp_path_factory):
    server, lock = Server(tmp_path_factory.mktemp("template")), asyncio.Lock()

    async def migrated():
        async with lock:
            if not server.api_key:
                server.api_key = (await server.command("create_api_key", "tests")).strip()
        return server

    return migrated


@pytest.fixture
async def new_server(tmp_path, request, _template):
    """Makes servers that a test may stop, kill or configure."""
    servers = []

    def make(folder="data", **env):
        servers.append(Server(tmp_path / folder, **env))
        if request.path.parent.name in PAST_THE_FIRST_START:
            servers[-1].template = _template
        return servers[-1]

    yield make
    for server in servers:
        if server.process:
            await server.close()


@pytest.fixture
async def scripted():
    async with Scripted() as vendor:
        yield vendor


@pytest.fixture
async def bare():
    made = []

    def make(*arguments, **options):
        made.append(Bare(*arguments, **options))
        return made[-1]

    yield make
    for adapter in made:
        await adapter.close()
