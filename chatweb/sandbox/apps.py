from django.apps import AppConfig


class SandboxConfig(AppConfig):
    name = "chatweb.sandbox"
    label = "chatweb_sandbox"
    verbose_name = "Sandbox"
    default_auto_field = "django.db.models.BigAutoField"
