from django.apps import AppConfig


class HomeConfig(AppConfig):
    name = "chatweb.home"
    label = "chatweb_home"
    verbose_name = "Your chats"
    default_auto_field = "django.db.models.BigAutoField"
