from django.apps import AppConfig


class GapsConfig(AppConfig):
    name = "chatweb.gaps"
    label = "chatweb_gaps"
    verbose_name = "Questions to answer"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import backfill  # noqa: F401
