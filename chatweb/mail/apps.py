from django.apps import AppConfig


class MailConfig(AppConfig):
    name = "chatweb.mail"
    label = "chatweb_mail"

    def ready(self) -> None:
        from chatweb.conversations.storage import signals

        from . import alerts, replies

        signals.began_waiting.connect(alerts.began_waiting)
        signals.may_owe_mail.connect(replies.may_owe_mail)
