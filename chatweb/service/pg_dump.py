"""Runs pg_dump, connected exactly as chatweb is."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg
from django.core.management import CommandError
from django.db import connection
from psycopg.conninfo import make_conninfo


def dump(target: Path) -> None:
    program = shutil.which("pg_dump")
    if program is None:
        raise CommandError("Backing up PostgreSQL needs pg_dump on the PATH.")
    known = {option.keyword.decode() for option in psycopg.pq.Conninfo.get_defaults()}
    options = {k: str(v) for k, v in connection.get_connection_params().items() if k in known}
    if _shares_sessions(make_conninfo(**options)):
        raise CommandError(
            "DATABASE_URL leads to a pooler in transaction mode, such as PgBouncer. pg_dump would "
            "leave its settings on the servers' connections and break them. For this command, set "
            "DATABASE_URL to PostgreSQL itself."
        )
    # Passwords stay off the command line, which every user of the machine can read.
    env = dict(os.environ)
    if "password" in options:
        env["PGPASSWORD"] = options.pop("password")
    with tempfile.NamedTemporaryFile("w", dir=target.parent) as services:
        if "sslpassword" in options and "service" not in options:  # it has no variable
            print(f"[chatweb]\nsslpassword={options.pop('sslpassword')}", file=services, flush=True)
            env |= {"PGSERVICEFILE": services.name, "PGSERVICE": "chatweb"}
        command = [program, "--format=custom", "--no-owner", "--no-password", f"--file={target}"]
        command.append(f"--dbname={make_conninfo(**options)}")
        if subprocess.run(command, env=env, check=False).returncode:  # noqa: S603
            raise CommandError("pg_dump failed, for the reason above.")


def _shares_sessions(conninfo: str) -> bool:
    """Without such a pooler, each of two clients keeps one server process to itself."""
    try:
        with (
            psycopg.connect(conninfo, autocommit=True, prepare_threshold=None) as first,
            psycopg.connect(conninfo, autocommit=True, prepare_threshold=None) as second,
        ):
            seen = [
                client.execute("SELECT pg_backend_pid(), inet_server_addr()").fetchone()
                for client in (first, first, second, second) * 5
            ]
    except psycopg.Error as error:
        raise CommandError(f"The database cannot be used: {error}") from None
    return seen[0] == seen[2] or seen != [seen[0], seen[0], seen[2], seen[2]] * 5
