import contextlib
import sqlite3
import tarfile
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError
from django.db import connection


class Command(BaseCommand):
    help = (
        "Writes the database, the uploads and a generated secret key into one archive. Safe while "
        "servers run. To restore, unpack it into an empty data directory."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("archive", type=Path, help="a new .tar.gz file")

    def handle(self, *args: Any, archive: Path, **options: Any) -> None:
        if not hasattr(settings, "CHATWEB_DATA_DIR"):
            raise CommandError("Inside another project, back up its database and default storage.")
        data: Path = settings.CHATWEB_DATA_DIR
        try:
            with tempfile.TemporaryDirectory(dir=data) as scratch:
                dump = _dump(Path(scratch))
                files = [data / "secret_key", *data.glob("chatweb-uploads/*")]
                archive.touch(0o600, exist_ok=False)
                with tarfile.open(archive, "w:gz") as tar:
                    tar.add(dump, dump.name)
                    for file in files:
                        with contextlib.suppress(FileNotFoundError):  # its session has just ended
                            tar.add(file, file.relative_to(data))
        except (OSError, sqlite3.Error) as error:
            raise CommandError(f"The backup failed: {error}") from None
        self.stdout.write(f"Wrote {archive}. Keep it as safe as the secret key.")


def _dump(folder: Path) -> Path:
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM INTO %s", [str(folder / "chatweb.sqlite3")])
        return folder / "chatweb.sqlite3"
    # Only here, since it needs the postgres extra.
    from chatweb.service.pg_dump import dump

    dump(folder / "postgres.dump")
    return folder / "postgres.dump"
