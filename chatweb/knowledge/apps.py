from django.apps import AppConfig


class KnowledgeConfig(AppConfig):
    name = "chatweb.knowledge"
    label = "chatweb_knowledge"
    verbose_name = "Knowledge"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import erasing, models

        models.left_over.connect(erasing.schedule)
