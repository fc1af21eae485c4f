"""The servers under test: how each is installed, started, joined and observed."""

import asyncio
import contextlib
import functools
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any, Self

import aiohttp

from tests.support.services import free_port

from .visitors import ChainlitVisitor, Visitor

HERE = Path(__file__).parent
RELEASE, RELEASE_COMMIT = "release 0.1", "bdcdd0d3ecb3349c4e92626d9887aac6e676ceb3"
RELEASE_SOURCE = HERE / ".peers" / "release-source"
PEERS = {
    "chainlit": ["chainlit==2.12.0", "openai"],
    "relay": ["aiohttp"],
    # As scripts/run installs it, without the development packages that Django and DRF would load.
    "chatweb": ["-r", str(HERE.parent / "requirements/run.txt"), "-e", str(HERE.parent)],
    "clustered": ["-r", str(HERE.parent / "requirements/server.txt"), "-e", str(HERE.parent)],
    "release": ["-r", str(RELEASE_SOURCE / "requirements/run.txt"), "-e", str(RELEASE_SOURCE)],
}
# The server gets one core, and the load with its model another.
SERVER_CORE, LOAD_CORE = sorted(os.sched_getaffinity(0))[:2]


@functools.cache
def peer_python(name: str) -> str:
    folder = HERE / ".peers" / name
    uv = str(Path(sys.executable).with_name("uv"))
    subprocess.run([uv, "venv", "-q", "--allow-existing", "-p", sys.executable, folder], check=True)
    subprocess.run([uv, "pip", "install", "-q", "-p", folder, *PEERS[name]], check=True)
    return str(folder / "bin" / "python")


class Contender:
    path = "/ws"
    visitor_type = Visitor
    cores = {SERVER_CORE}

    def __init__(self, name: str, command: list[str], folder: Path, env: dict[str, str]) -> None:
        self.name = name
        self.command = command
        self.folder = folder
        self.env = os.environ | env
        self.port = 0
        folder.mkdir(exist_ok=True)

    @contextlib.asynccontextmanager
    async def running(self, port: int = 0) -> AsyncIterator[Self]:
        self.port = port or free_port()
        with (self.folder / "log").open("ab") as log:
            self.process = await asyncio.create_subprocess_exec(
                *self.command, str(self.port), env=self.env, cwd=self.folder, stdout=log, stderr=log
            )
        os.sched_setaffinity(self.process.pid, self.cores)
        try:
            async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as self.http:
                async with asyncio.timeout(90):
                    while not await self._listens():
                        await asyncio.sleep(0.05)
                yield self
        finally:
            with contextlib.suppress(ProcessLookupError):
                self.process.kill()
            await self.process.wait()

    async def join(self) -> Visitor:
        visitor = await self._connect()
        if self.visitor_type is not Visitor:
            await visitor.ready.wait()
        return visitor

    async def join_many(self, count: int, at_once: int = 50) -> list[Visitor]:
        slots = asyncio.Semaphore(at_once)

        async def join() -> Visitor:
            async with slots, asyncio.timeout(120):
                return await self.join()

        return await asyncio.gather(*(join() for _ in range(count)))

    def cpu_seconds(self) -> float:
        """Of all its threads, to the nanosecond."""
        stats = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(stat.read_text().split()[0]) for stat in stats) / 1e9

    def megabytes(self) -> float:
        """With any processes that it has started."""
        children = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        family = [self.process.pid, *(pid for file in children for pid in file.read_text().split())]
        pages = sum(int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in family)
        return pages * os.sysconf("SC_PAGESIZE") / 2**20

    async def _connect(self) -> Visitor:
        socket = await self.http.ws_connect(f"http://127.0.0.1:{self.port}{self.path}")
        return self.visitor_type(socket)

    async def _listens(self) -> bool:
        if self.process.returncode is not None:
            raise RuntimeError((self.folder / "log").read_text()[-3000:])
        with contextlib.suppress(OSError):
            (await asyncio.open_connection("127.0.0.1", self.port))[1].close()
            return True
        return False


class Chainlit(Contender):
    path = "/ws/socket.io/?EIO=4&transport=websocket"
    visitor_type = ChainlitVisitor


class Chatweb(Contender):
    """Each visitor gets a session that nobody has used, until the stock wraps around."""

    path = "/ws/v1/chat"
    plan = "model"

    def __init__(self, name: str, folder: Path, env: dict[str, str]) -> None:
        self._source = _release_source() if name == RELEASE else HERE.parent
        peer = "release" if name == RELEASE else "clustered" if "REDIS_URL" in env else "chatweb"
        self._python = peer_python(peer)
        env = {"CHATWEB_DATA_DIR": str(folder), "CHATWEB_PRIVATE_HOSTS": "127.0.0.1", **env}
        super().__init__(name, [self._python, "-m", "chatweb", "serve", "--port"], folder, env)
        self.seeded: dict[str, Any] = {}

    async def seed(self, **plans: tuple[str, dict[str, str], int]) -> Self:
        self.seeded = json.loads(await self.run("bench.seed", json.dumps(plans)))
        return self

    async def run(self, module: str, *arguments: str) -> str:
        command = [self._python, "-m", module, *arguments]
        printed = await asyncio.to_thread(
            subprocess.check_output, command, env=self.env, cwd=self._source
        )
        return printed.decode().strip()

    def next_key(self) -> str:
        keys: list[str] = self.seeded[self.plan]["keys"]
        keys.insert(0, keys.pop())
        return keys[0]

    async def join(self, key: str = "") -> Visitor:
        visitor = await self._connect()
        await visitor.socket.send_json({"type": "hello", "key": key or self.next_key()})
        await visitor.ready.wait()
        return visitor


def _release_source() -> Path:
    if not RELEASE_SOURCE.exists():
        command = ["git", "archive", f"--prefix={RELEASE_SOURCE.name}/", RELEASE_COMMIT]
        packed = subprocess.check_output(command, cwd=HERE.parent)
        RELEASE_SOURCE.parent.mkdir(exist_ok=True)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(RELEASE_SOURCE.parent, filter="data")
    return RELEASE_SOURCE


def peers(folder: Path, model_url: str) -> list[Contender]:
    env = {"MODEL_URL": model_url}
    # Chainlit writes its configuration beside the app.
    app = shutil.copy(HERE / "peers" / "chainlit_app.py", folder)
    chainlit = [peer_python("chainlit"), "-m", "chainlit", "run", str(app), "--headless", "--port"]
    relay = [peer_python("relay"), str(HERE / "peers" / "relay.py")]
    return [
        Chainlit("Chainlit", chainlit, folder / "chainlit", env),
        Contender("relay", relay, folder / "relay", env),
        Contender("storing relay", relay, folder / "storing", env | {"STORE": "messages.sqlite3"}),
    ]
