import django_stubs_ext
from django.apps import AppConfig

from . import paths

# Lets annotations such as ModelAdmin[Gateway] run.
django_stubs_ext.monkeypatch()


class ChatwebConfig(AppConfig):
    """Has no models: it is how Django finds `templates` and `static`."""

    name = "chatweb"
    path = str(paths.ROOT)
