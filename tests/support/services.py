"""Real PostgreSQL, PgBouncer, Redis and nginx, each on a loopback port of its own."""

import asyncio
import contextlib
import datetime
import os
import shutil
import signal
import socket
import ssl
import subprocess
import tempfile
import uuid
from pathlib import Path

import psycopg
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from .waiting import eventually

ROOT = Path(__file__).parents[2]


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


class PostgresOverTls(Postgres):
    """Lets in only those who show a client certificate."""

    def __init__(self):
        super().__init__()
        key = make_certificate(self.folder).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"open-sesame"),
        )
        (self.folder / "client.key").write_bytes(key)
        for name in ("client.key", "privkey.pem"):
            (self.folder / name).chmod(0o600)
        if self.user:
            shutil.chown(self.folder / "privkey.pem", self.user)
        rule = "hostssl all all 127.0.0.1/32 trust clientcert=verify-ca"
        (self.folder / "data/pg_hba.conf").write_text(rule)

    def command(self):
        files = {"cert": "fullchain", "ca": "fullchain", "key": "privkey"}
        options = (f"--ssl_{kind}_file={self.folder}/{name}.pem" for kind, name in files.items())
        return [*super().command(), "--ssl=on", *options]

    def url(self, database="postgres"):
        certificate = self.folder / "fullchain.pem"
        return (
            f"{super().url(database)}?sslmode=verify-ca&sslrootcert={certificate}&connect_timeout=9"
            f"&sslcert={certificate}&sslkey={self.folder}/client.key&sslpassword=open-sesame"
        )


class PgBouncer(Service):
    user = Postgres.user

    def __init__(self, postgres, mode="transaction", size=4):
        super().__init__()
        self.postgres = postgres
        (self.folder / "users").write_text('"chatweb" ""\n')
        # Round robin makes sure that a client's next transaction lands on another connection.
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            f"auth_type = trust\nauth_file = users\npool_mode = {mode}\n"
            f"default_pool_size = {size}\nserver_round_robin = 1\n"
        )

    def command(self):
        return [program("pgbouncer"), "pgbouncer.ini"]

    def before(self, url):
        return url.replace(f":{self.postgres.port}/", f":{self.port}/")


def make_certificate(folder):
    key, name = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name.from_rfc4514_string("CN=localhost"),
    )
    now = datetime.datetime.now(datetime.UTC)
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now, now + datetime.timedelta(1)
    )
    pem = serialization.Encoding.PEM
    (folder / "fullchain.pem").write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem))
    (folder / "privkey.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return key


class Nginx(Service):
    """The sample configuration, with only its addresses and paths replaced."""

    def __init__(self, servers, prefix="", strip=False):
        super().__init__()
        make_certificate(self.folder)
        self.tls = ssl.create_default_context(cafile=self.folder / "fullchain.pem")
        self.servers, self.prefix, self.strip = servers, prefix, strip
        self.url = f"https://localhost:{self.port}{prefix}"

    def command(self):
        sample = (ROOT / "deploy/nginx.conf").read_text()
        for old, new in {
            "server chatweb:8000;": "".join(f"server 127.0.0.1:{s.port};" for s in self.servers),
            "listen 443": f"listen 127.0.0.1:{self.port}",
            "/etc/chatweb/tls": str(self.folder),
            "/var/log/nginx": str(self.folder),
            "location / {": f"location {self.prefix}/ {{",
            "http://chatweb;": "http://chatweb/;" if self.strip else "http://chatweb;",
        }.items():
            assert old in sample
            sample = sample.replace(old, new)
        temp = "".join(
            f"{kind}_temp_path temp;"
            for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        (self.folder / "nginx.conf").write_text(
            f"daemon off; pid pid; events {{}} http {{ {temp} {sample} }}"
        )
        return [program("nginx"), "-e", "stderr", "-p", str(self.folder), "-c", "nginx.conf"]
