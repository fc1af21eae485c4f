"""The addresses and the script tag that owners hand out."""

from urllib.parse import urlsplit

from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from chatweb.conf import conf

from .models import ChatClient, Session

# Where `serve` listens, for links that have neither a public URL nor a request to go by.
listening_at = ""


def public_origin() -> str:
    """The public URL without its path, as a browser would send it."""
    scheme, host, *_ = urlsplit(conf.PUBLIC_URL.lower())
    usual_port = ":443" if scheme == "https" else ":80"
    return f"{scheme}://{host.removesuffix(usual_port)}" if host else ""


def join(base: str, path: str) -> str:
    """`path` comes from `reverse`. What it shares with the end of `base` is not said twice."""
    base = base.rstrip("/")
    prefix = urlsplit(base).path
    mount = reverse("chatweb:loader").rpartition("/")[0]
    while not prefix.endswith(mount):
        mount = mount.rpartition("/")[0]
    return base + path.removeprefix(mount)


def base_url(request: HttpRequest | None) -> str:
    if conf.PUBLIC_URL or request is None:
        return conf.PUBLIC_URL
    return f"{request.scheme}://{request.get_host()}"


def absolute(path: str) -> str:
    """For a mail. Empty if nothing says where chatweb is."""
    base = conf.PUBLIC_URL or listening_at
    return join(base, path) if base else ""


def talk_path(session: Session) -> str:
    return reverse("chatweb:talk", args=[session.access_key])


def talk_url(request: HttpRequest | None, session: Session) -> str:
    return join(base_url(request), talk_path(session))


def public_link(request: HttpRequest | None, client: ChatClient) -> str:
    return join(base_url(request), reverse("chatweb:public", args=[client.pk]))


def script_tag(request: HttpRequest | None, nonce: object = None, **options: object) -> SafeString:
    data = {f"data-{name.replace('_', '-')}": value for name, value in options.items()}
    given = [
        (name, value)
        for name, value in {**data, "nonce": nonce}.items()
        if value not in (None, False, "")
    ]
    source = join(base_url(request), reverse("chatweb:loader"))
    attributes = format_html_join("", ' {}="{}"', given)
    return format_html('<script src="{}"{} async></script>', source, attributes)
