from django.apps import AppConfig
from django.db.models.signals import post_save


class ClientsConfig(AppConfig):
    name = "chatweb.clients"
    label = "chatweb_clients"
    verbose_name = "Chats"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import checks, logos  # noqa: F401
        from .models import ChatClient

        post_save.connect(logos.address_replaces_upload, ChatClient)
