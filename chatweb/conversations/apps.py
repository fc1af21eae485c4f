from django.apps import AppConfig
from django.db.models.signals import post_delete


class ConversationsConfig(AppConfig):
    name = "chatweb.conversations"
    label = "chatweb_conversations"
    verbose_name = "Conversations"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from chatweb.clients.models import ChatClient

        from .models import Conversation, Upload
        from .storage import checkpoints, erasure, uploads

        post_delete.connect(erasure.client_deleted, ChatClient)
        post_delete.connect(uploads.remove_content, Upload)
        post_delete.connect(checkpoints.remove_volatile, Conversation)
