from django.apps import AppConfig


class ServiceConfig(AppConfig):
    """Has no models: it is how Django finds the commands."""

    name = "chatweb.service"
    label = "chatweb_service"
