"""Which proxy, if any, the environment names for a call."""

import base64
import contextlib
import ipaddress
import os
import re
from urllib.parse import unquote

from yarl import URL

from . import addresses
from .errors import VendorError


def choose(target: URL) -> URL | None:
    """Unlike aiohttp's `trust_env`, this reads no ~/.netrc and knows networks in NO_PROXY."""
    name = "HTTPS_PROXY" if target.scheme in ("https", "wss") else "HTTP_PROXY"
    value = _variable(name)
    host = (target.raw_host or "").lower().rstrip(".")
    if not value or _is_loopback(host) or _is_exempt(host, target.port):
        return None
    with contextlib.suppress(ValueError):
        proxy = URL(value if "://" in value else f"http://{value}")
        # With a slash or hash in the password, the user name would pass for the host.
        whole = proxy.path == "/" and not proxy.query_string and not proxy.fragment
        if proxy.scheme in ("http", "https") and proxy.host and whole:
            return proxy
    detail = f"{name} is not the address of an http:// or https:// proxy."
    raise VendorError("unavailable", detail, harmless=True, final=True)


def secrets() -> list[str]:
    """The proxies' credentials, as an error page might quote them."""
    found = []
    for name in ("HTTP_PROXY", "HTTPS_PROXY"):
        if login := _variable(name).split("://", 1)[-1].rpartition("@")[0]:
            plain = unquote(login)
            user, _, password = plain.partition(":")
            basic = base64.b64encode(f"{user}:{password}".encode("latin-1", "replace")).decode()
            found += [login, plain, password or user, basic.rstrip("=")]
    return found


def _variable(name: str) -> str:
    return os.environ.get(name.lower(), os.environ.get(name, "")).strip()


def _is_loopback(host: str) -> bool:
    """To a proxy, these would mean its own machine."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def _is_exempt(host: str, port: int | None) -> bool:
    entries = re.findall(r"[^,\s]+", _variable("NO_PROXY").lower())
    domains = [entry.lstrip("*.").rstrip(".") for entry in entries]
    return (
        "*" in entries
        or addresses.is_listed(host, port, [*entries, *domains])
        or any(name.endswith(f".{d}") for d in domains for name in (host, f"{host}:{port}"))
    )
