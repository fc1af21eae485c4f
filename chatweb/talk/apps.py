from django.apps import AppConfig


class TalkConfig(AppConfig):
    name = "chatweb.talk"
    label = "chatweb_talk"
    verbose_name = "Talk"
    default_auto_field = "django.db.models.BigAutoField"
