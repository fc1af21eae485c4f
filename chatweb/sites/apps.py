from django.apps import AppConfig


class SitesConfig(AppConfig):
    name = "chatweb.sites"
    label = "chatweb_sites"
    verbose_name = "Website import"
    default_auto_field = "django.db.models.BigAutoField"

    def ready(self) -> None:
        from . import rounds  # noqa: F401 - declares the job
