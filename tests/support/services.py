"""Real PostgreSQL, Redis and nginx, each on a loopback port of its own."""

import asyncio
import contextlib
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg

from .waiting import eventually


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def program(name):
    folders = [
        os.environ["PATH"],
        "/usr/sbin",
        *map(str, Path("/usr/lib/postgresql").glob("*/bin")),
    ]
    found = shutil.which(name, path=os.pathsep.join(folders))
    assert found, f"{name} is not installed. scripts/test installs it on Debian and Ubuntu."
    return found


class Service:
    user = None
    stop_signal = signal.SIGTERM

    def __init__(self):
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="chatweb-service-"))
        self.folder.chmod(0o755)
        self.process = None

    async def __aenter__(self):
        await self.start()
        return self

    async def __aexit__(self, *_):
        await self.stop()
        shutil.rmtree(self.folder)

    async def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(  # noqa: ASYNC220
                self.command(), user=self.user, cwd=self.folder, stdout=log, stderr=log
            )

        def answers():
            assert self.process.poll() is None, (self.folder / "log").read_text()
            with contextlib.suppress(OSError, psycopg.OperationalError), self.probe():
                return True

        await eventually(answers, 30)

    async def stop(self):
        if self.process.poll() is None:
            self.process.send_signal(self.stop_signal)
        await asyncio.to_thread(self.process.wait)

    def probe(self):
        return socket.create_connection(("127.0.0.1", self.port), 1)


class Postgres(Service):
    # It refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    stop_signal = signal.SIGINT

    def __init__(self):
        super().__init__()
        if self.user:
            shutil.chown(self.folder, self.user)
        options = "-D data -U chatweb -A trust -E UTF8 --locale=C.UTF-8 --no-sync"
        command = [program("initdb"), *options.split()]
        subprocess.run(command, user=self.user, cwd=self.folder, check=True, capture_output=True)

    def command(self):
        return [program("postgres"), *f"-D data -h 127.0.0.1 -p {self.port} -k".split(), ""]

    def url(self, database="postgres"):
        return f"postgres://chatweb@127.0.0.1:{self.port}/{database}"

    def probe(self):
        return psycopg.connect(self.url(), autocommit=True)

    def new_database(self):
        name = f"chatweb_{uuid.uuid4().hex}"
        with self.probe() as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


class Redis(Service):
    def command(self):
        return [
            program("redis-server"),
            "--bind",
            "127.0.0.1",
            "--port",
            str(self.port),
            "--save",
            "",
        ]

    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"
