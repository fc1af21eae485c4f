import django_stubs_ext
from django.apps import AppConfig

# Lets annotations such as ModelAdmin[Gateway] run.
django_stubs_ext.monkeypatch()


class ClientsConfig(AppConfig):
    name = "chatweb.clients"
    label = "chatweb_clients"
    verbose_name = "Chats"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import checks  # noqa: F401
