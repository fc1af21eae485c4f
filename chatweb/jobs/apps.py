from django.apps import AppConfig
from django.core.signals import request_started

from chatweb import metrics


class JobsConfig(AppConfig):
    name = "chatweb.jobs"
    label = "chatweb_jobs"
    verbose_name = "Background work"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import models, runner

        request_started.connect(runner.start_when_serving)
        metrics.failing_jobs.set_function(models.count_failing)
