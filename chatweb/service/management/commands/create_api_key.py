from argparse import ArgumentParser
from typing import Any
from uuid import UUID

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError
from django.db import transaction

from chatweb.clients.models import ApiKey, ChatClient
from chatweb.clients.models.api_key import KNOWLEDGE_IS_SHARED, SCOPES
from chatweb.service.migrating import migrate


class Command(BaseCommand):
    help = "Prints a new API key. It is stored hashed and cannot be shown again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="who or what will use the key")
        parser.add_argument(
            "--scope", action="append", choices=list(SCOPES), help="repeatable; all by default"
        )
        parser.add_argument(
            "--client", action="append", type=UUID, metavar="ID", help="repeatable; all by default"
        )

    def handle(self, *args: Any, name: str, **options: Any) -> None:
        scopes, clients = options["scope"], options["client"]
        if clients and "knowledge" in (scopes or ()):
            raise CommandError(KNOWLEDGE_IS_SHARED)
        key = ApiKey(name=name.strip(), scopes=scopes and list(dict.fromkeys(scopes)))
        try:
            key.clean_fields(exclude=["digest", "hint"])
        except ValidationError as error:
            raise CommandError(f"name: {' '.join(error.messages)}") from None
        # A project that mounts chatweb runs its migrations itself.
        if hasattr(settings, "CHATWEB_DATA_DIR"):
            migrate()
        for client in clients or ():
            if not ChatClient.objects.filter(pk=client).exists():
                raise CommandError(f"No client has the id {client}.")
        with transaction.atomic():
            issued = key.issue()
            key.limit_to(clients)
        self.stdout.write(issued)
