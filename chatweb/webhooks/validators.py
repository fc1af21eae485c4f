import contextlib

from django.core.exceptions import ValidationError
from yarl import URL

from chatweb.conf import conf
from chatweb.vendors import addresses

MAX_URL_CHARACTERS = 2000


def endpoint(url: str) -> None:
    """Only spares the owner a wait: the guard itself acts when a socket opens."""
    try:
        target = URL(url)
        host = target.host or ""
        host.encode("idna")
    except ValueError:
        host = ""
    if not (host and target.scheme in ("http", "https") and url.isprintable()) or " " in url:
        raise ValidationError("Enter an address such as https://example.com/hooks/chat.")
    with contextlib.suppress(ValueError):  # it is a name
        listed = addresses.is_listed(host, target.port, conf.PRIVATE_HOSTS)
        if not (listed or addresses.is_public(host)):
            raise ValidationError(
                f"{host} is a private address. To allow it, add it to CHATWEB_PRIVATE_HOSTS."
            )
