from django.apps import AppConfig


class GapsConfig(AppConfig):
    name = "chatweb.gaps"
    label = "chatweb_gaps"
    verbose_name = "Questions to answer"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from chatweb.jobs import queue
        from chatweb.knowledge import models

        from . import backfill, checking, grouping  # noqa: F401 (they declare jobs)

        models.changed.connect(checking.rerun)
        queue.runner_started.connect(checking.resume)
