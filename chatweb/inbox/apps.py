from django.apps import AppConfig
from django.db.models.signals import post_migrate


class InboxConfig(AppConfig):
    name = "chatweb.inbox"
    label = "chatweb_inbox"
    verbose_name = "Live chat"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from .agents import offer_group

        post_migrate.connect(offer_group, self)
