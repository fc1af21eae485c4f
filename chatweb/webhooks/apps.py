from django.apps import AppConfig
from django.db.models.signals import post_delete, pre_save


class WebhooksConfig(AppConfig):
    name = "chatweb.webhooks"
    label = "chatweb_webhooks"
    verbose_name = "Webhooks"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from chatweb.clients.models import ChatClient
        from chatweb.conversations.models import Case
        from chatweb.conversations.storage import signals

        from . import erasing, outbox

        signals.happened.connect(outbox.happened)
        signals.tag_erased.connect(erasing.tag_erased)
        post_delete.connect(erasing.case_deleted, Case)
        post_delete.connect(erasing.client_deleted, ChatClient)
        pre_save.connect(erasing.client_saving, ChatClient)
