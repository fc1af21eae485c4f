from django.apps import AppConfig


class ApiConfig(AppConfig):
    name = "chatweb.api"
    label = "chatweb_api"
    verbose_name = "API"
    default_auto_field = "django.db.models.BigAutoField"
