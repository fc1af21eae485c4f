from django.apps import AppConfig


class ClientsConfig(AppConfig):
    name = "chatweb.clients"
    label = "chatweb_clients"
    verbose_name = "Chats"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import checks  # noqa: F401
