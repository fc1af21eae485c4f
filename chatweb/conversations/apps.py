from django.apps import AppConfig


class ConversationsConfig(AppConfig):
    name = "chatweb.conversations"
    label = "chatweb_conversations"
    verbose_name = "Conversations"
    default_auto_field = "django.db.models.BigAutoField"
