from django.apps import AppConfig


class KnowledgeConfig(AppConfig):
    name = "chatweb.knowledge"
    label = "chatweb_knowledge"
    verbose_name = "Knowledge"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from chatweb.jobs import queue

        from . import erasing, indexing, models

        models.left_over.connect(erasing.schedule)
        models.written.connect(indexing.schedule)
        queue.runner_started.connect(indexing.resume)
