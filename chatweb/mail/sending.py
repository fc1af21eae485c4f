"""Sends one mail from a job."""

import hashlib
from email.utils import formataddr, parseaddr

from django.conf import settings
from django.core.mail import EmailMessage

from chatweb.clients.models import ChatClient
from chatweb.jobs.queue import TryAgain


class Undeliverable(Exception):
    """The mail server will never take this address."""


def send(client: ChatClient, to: str, subject: str, body: str, name: str) -> None:
    """`name` is the same at each try, so that a mailbox can drop a repeat."""
    import smtplib

    sender_name, sender = parseaddr(settings.DEFAULT_FROM_EMAIL)
    digest = hashlib.sha256(f"{name} {to}".encode()).hexdigest()[:32]
    headers = {
        "Message-ID": f"<{digest}@{sender.rpartition('@')[2]}>",
        "Auto-Submitted": "auto-generated",
    }
    named = formataddr((sender_name or one_line(client.title), sender))
    try:
        EmailMessage(one_line(subject), body, named, [to], headers=headers).send()
    except smtplib.SMTPRecipientsRefused as error:
        if all(code >= 500 for code, _ in error.recipients.values()):
            raise Undeliverable from None
        raise TryAgain("The mail server put the recipient off.") from None
    except OSError as error:
        # The server's own words may quote the address or the mail.
        code = getattr(error, "smtp_code", "")
        raise TryAgain(f"The mail was not sent: {type(error).__name__} {code}".strip()) from None
    except ValueError:
        raise Undeliverable from None


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
