import contextlib
from argparse import ArgumentParser
from collections.abc import AsyncIterator
from typing import Any

from django.contrib.auth import get_user_model
from django.core.management import BaseCommand

from chatweb.clients.checks import startup_warnings
from chatweb.conf import conf
from chatweb.service.migrating import migrate
from chatweb.service.server import serve


class Command(BaseCommand):
    help = "Migrates, then serves HTTP, sockets and static files."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        migrate()
        for warning in startup_warnings():
            self.stderr.write(warning)
        if not get_user_model()._default_manager.exists():
            self.stdout.write("There is no admin login yet. Make one: chatweb createsuperuser")
        serve(host, port, self._announce)

    @contextlib.asynccontextmanager
    async def _announce(self, address: str) -> AsyncIterator[None]:
        self.stdout.write(f"Listening on {address}. Admin: {conf.PUBLIC_URL or address}/admin/")
        self.stdout.flush()
        yield
