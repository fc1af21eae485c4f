"""The addresses and the script tag that owners hand out."""

from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString

from chatweb.conf import conf

from .models import Session


def base_url(request: HttpRequest | None) -> str:
    if conf.PUBLIC_URL or request is None:
        return conf.PUBLIC_URL
    return f"{request.scheme}://{request.get_host()}"


def talk_path(session: Session) -> str:
    return reverse("chatweb:talk", args=[session.access_key])


def talk_url(request: HttpRequest | None, session: Session) -> str:
    return base_url(request) + talk_path(session)


def script_tag(request: HttpRequest | None, client_id: object) -> SafeString:
    source = base_url(request) + reverse("chatweb:loader")
    return format_html('<script src="{}" data-client="{}" async></script>', source, client_id)
