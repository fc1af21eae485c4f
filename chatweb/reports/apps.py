from django.apps import AppConfig


class ReportsConfig(AppConfig):
    name = "chatweb.reports"
    label = "chatweb_reports"
    verbose_name = "Reports"
    default_auto_field = "django.db.models.BigAutoField"
