from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError

from chatweb.clients.models import ApiKey
from chatweb.service.migrating import migrate


class Command(BaseCommand):
    help = "Prints a new API key. It is stored hashed and cannot be shown again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", help="who or what will use the key")

    def handle(self, *args: Any, name: str, **options: Any) -> None:
        key = ApiKey(name=name.strip())
        try:
            key.clean_fields(exclude=["digest", "hint"])
        except ValidationError as error:
            raise CommandError(f"name: {' '.join(error.messages)}") from None
        # A project that mounts chatweb runs its migrations itself.
        if hasattr(settings, "CHATWEB_DATA_DIR"):
            migrate()
        self.stdout.write(key.issue())
