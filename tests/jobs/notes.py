"""An app, and settings with it, whose job leaves a line in a file for each run."""

import os
import time
from pathlib import Path

from django.apps import AppConfig

from chatweb.settings import *  # noqa: F403
from chatweb.settings import CHATWEB_DATA_DIR, INSTALLED_APPS

INSTALLED_APPS = [*INSTALLED_APPS, "tests.jobs.notes.Notes"]


class Notes(AppConfig):
    name = "tests.jobs"

    def ready(self):
        from chatweb.jobs.models import Job
        from chatweb.jobs.queue import job

        @job("note", "Write a note")
        def note(word: str) -> None:
            Job.objects.exists()  # takes a connection, which the runner must give back
            with Path(CHATWEB_DATA_DIR, "notes").open("a") as file:
                file.write(f"{word}\n")
            while word == os.environ.get("HANG_ON"):
                time.sleep(1)
