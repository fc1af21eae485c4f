from django.apps import AppConfig


class OnboardingConfig(AppConfig):
    name = "chatweb.onboarding"
    label = "chatweb_onboarding"
    verbose_name = "Set-up"
    default_auto_field = "django.db.models.BigAutoField"
