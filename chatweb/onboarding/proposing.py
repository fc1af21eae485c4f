"""Looks at a site's first page, and proposes a chat that belongs there."""

import contextlib
import ipaddress

from django.core.exceptions import ValidationError
from yarl import URL

from chatweb import locales
from chatweb.clients import palette, validators
from chatweb.clients.models import ChatClient
from chatweb.clients.models.client import DEFAULT_COLOR
from chatweb.sites import addresses, fetching, limits
from chatweb.sites.fetching import Answer, Fetcher, Unreachable
from chatweb.sites.reader import reader
from chatweb.sites.shapes import Brand, Task

from .models import Proposal

MAX_NAME_CHARACTERS = 60
# Of logos, and of stylesheets. The owner is waiting.
MAX_TRIES = 2
# WCAG's for a control, which the launcher is, on a white page.
LAUNCHER_CONTRAST = 3


def propose(address: str) -> Proposal:
    """Blocks. Raises ValidationError if the site cannot be read."""
    with fetching.fetcher() as fetcher:
        try:
            final, page = _first_page(fetcher, address)
        except Unreachable as trouble:
            raise ValidationError(f"The site could not be read. {trouble}", "unread") from None
        brand = Brand()
        if page.kind == "html":
            brand = reader.read(Task("brand", final, page.body, page.charset)).brand or brand
        name = "".join(filter(str.isprintable, brand.name))[:MAX_NAME_CHARACTERS].strip()
        return Proposal(
            name=name or unseen(address).name,
            language_code=locales.match(brand.language) or "",
            logo_image_url=_logo(fetcher, brand.logos, final),
            primary_color=_visible(brand.color or _styled_color(fetcher, brand, final)),
            allowed_frame_origins=list(dict.fromkeys([*origins(address), *origins(final)])),
        )


def unseen(address: str) -> Proposal:
    """From the address alone."""
    name = (URL(address).host or "").removeprefix("www.")[:MAX_NAME_CHARACTERS]
    return Proposal(name=name, allowed_frame_origins=origins(address))


def origins(address: str) -> list[str]:
    """With and without www."""
    url = URL(address).origin()
    bare = (url.raw_host or "").removeprefix("www.")
    twins = [url.with_host(bare), url.with_host(f"www.{bare}")] if _is_domain(bare) else [url]
    return [validators.origin(str(twin)) for twin in twins]


def _is_domain(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return "." in host
    return False


def _first_page(fetcher: Fetcher, address: str) -> tuple[str, Answer]:
    for _ in range(limits.MAX_REDIRECTS + 1):
        answer = fetcher.get(address, "page")
        if not answer.location:
            if answer.status != 200:
                raise Unreachable(f"It answered with HTTP {answer.status}.")
            return address, answer
        target = addresses.clean(answer.location)
        if target is None:
            raise Unreachable("It leads to something that is no web address.")
        if not addresses.are_twins(target, address):
            elsewhere = target.partition("?")[0]
            raise Unreachable(f"It leads to {elsewhere}. If that is your site, give that address.")
        address = target
    raise Unreachable("It redirects too often.")


def _logo(fetcher: Fetcher, named: list[str], page: str) -> str:
    """The first that is really there."""
    usable = [url for url in named if _may_be_logo(url)]
    for url in [*usable[:MAX_TRIES], f"{addresses.origin(page)}/favicon.ico"]:
        answer = _asset(fetcher, url)
        if answer and answer.headers.get("content-type", "").startswith("image/"):
            return url if _may_be_logo(url) else ""
    return ""


def _may_be_logo(url: str) -> bool:
    try:
        ChatClient._meta.get_field("logo_image_url").run_validators(url)
    except ValidationError:
        return False
    return addresses.clean(url) is not None


def _styled_color(fetcher: Fetcher, brand: Brand, page: str) -> str:
    own = filter(None, (addresses.on_host(url, page) for url in brand.stylesheets))
    for url in list(own)[:MAX_TRIES]:
        if answer := _asset(fetcher, url):
            found = reader.read(Task("styles", url, answer.body)).brand
            if found and found.color:
                return found.color
    return DEFAULT_COLOR


def _asset(fetcher: Fetcher, url: str) -> Answer | None:
    with contextlib.suppress(Unreachable):
        # As for robots.txt: of any type, and only its first 500 KB.
        answer = fetcher.get(url, "robots")
        return answer if answer.status == 200 else None
    return None


def _visible(color: str) -> str:
    stands_out = palette.contrast(tuple(bytes.fromhex(color[1:])), palette.WHITE)
    return color if stands_out >= LAUNCHER_CONTRAST else palette.palette(color).on_light
