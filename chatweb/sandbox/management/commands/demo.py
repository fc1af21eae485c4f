import contextlib
import json
from argparse import ArgumentParser
from collections.abc import AsyncIterator
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError
from django.urls import reverse

from chatweb import database
from chatweb.clients import links
from chatweb.clients.models import ChatClient, Session
from chatweb.clients.models.session import MAX_SECONDS
from chatweb.conf import conf
from chatweb.sandbox import demo_data
from chatweb.sandbox.standins.server import Sandbox
from chatweb.service.migrating import migrate
from chatweb.service.server import serve


class Command(BaseCommand):
    help = "Serves on loopback with demo data, stand-in vendors and an admin login."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--site", metavar="URL", help="Also set up a chat about this website.")

    def handle(self, *args: Any, port: int, site: str | None, **options: Any) -> None:
        migrate()
        self._site_chat = None if site is None else _chat_about(site)
        serve("127.0.0.1", port, self._demo)

    @contextlib.asynccontextmanager
    async def _demo(self, address: str) -> AsyncIterator[None]:
        # The same port again if it is free, so that pictures in old conversations still load.
        memo = settings.CHATWEB_DATA_DIR / "demo_sandbox_port"
        async with Sandbox().running(int(memo.read_text() or 0) if memo.exists() else 0) as sandbox:
            memo.write_text(str(sandbox.port))
            sandbox.shop.on_webhook = self._print_webhook
            if conf.PUBLIC_URL:
                self.stdout.write(f"Listening on {address}.")
            await database.write(self._prepare, conf.PUBLIC_URL or address, sandbox)
            yield

    def _print_webhook(self, event: object) -> None:
        self.stdout.write(f"Webhook: {json.dumps(event)}")
        self.stdout.flush()

    def _prepare(self, address: str, sandbox: Sandbox) -> None:
        demo_data.seed(address, sandbox)
        password = demo_data.admin_password() or "(the one that you set)"
        client = ChatClient.objects.get(pk=demo_data.demo_id("client", "knowledge"))
        session = Session.objects.open(client, tag="demo", expires=MAX_SECONDS)
        self.stdout.write(
            "chatweb is running. Stop it with Ctrl+C.\n\n"
            f"  Demo site  {address}/demo/\n"
            f"  Talk page  {links.join(address, links.talk_path(session))}\n"
            f"  Admin      {address}/admin/\n"
            f"  Username:  {demo_data.USERNAME}\n"
            f"  Password:  {password}\n"
            f"{_describe(self._site_chat, address) if self._site_chat else ''}"
        )
        self.stdout.flush()


def _chat_about(site: str) -> ChatClient:
    try:
        return demo_data.chat_about(site)
    except ValidationError as problem:
        raise CommandError(f"--site: {' '.join(problem.messages)}") from None


def _describe(chat: ChatClient, address: str) -> str:
    public = links.join(address, reverse("chatweb:public", args=[chat.pk]))
    setup = links.join(address, f"{reverse('admin:chatweb_setup')}?client={chat.pk}")
    loader = links.join(address, reverse("chatweb:loader"))
    return (
        f"\nYour chat, {chat.name}, answers from more pages as they are read.\n\n"
        f"  Try it     {public}\n"
        f"  Progress   {setup}\n"
        f'  Script tag <script src="{loader}" data-client="{chat.pk}" async></script>\n'
    )
