from django.apps import AppConfig
from django.db.models.signals import post_delete, post_save, pre_delete


class ConversationsConfig(AppConfig):
    name = "chatweb.conversations"
    label = "chatweb_conversations"
    verbose_name = "Conversations"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from chatweb.clients.models import ChatClient, Session
        from chatweb.clients.models.session import revoking

        from .models import Conversation, Upload
        from .storage import backfill, erasure, leaving_disk, retention, uploads  # noqa: F401

        post_save.connect(leaving_disk.client_saved, ChatClient)
        post_save.connect(retention.client_saved, ChatClient)
        post_delete.connect(retention.session_deleted, Session)
        revoking.connect(retention.sessions_revoked)
        post_delete.connect(erasure.client_deleted, ChatClient)
        pre_delete.connect(erasure.conversation_deleted, Conversation)
        post_delete.connect(uploads.remove_content, Upload)
