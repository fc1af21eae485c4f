"""The `chatweb` command: Django's, with chatweb's settings."""

import os
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "chatweb.settings")
    if sys.argv[1:2] == ["demo"]:
        os.environ["CHATWEB_DEMO"] = "true"
    try:
        # Django would hide a settings error behind "Unknown command".
        __import__(os.environ["DJANGO_SETTINGS_MODULE"])
    except ImproperlyConfigured as error:
        sys.exit(f"chatweb: {error}")
    execute_from_command_line()
