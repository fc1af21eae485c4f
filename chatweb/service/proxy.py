"""Gives a request the visitor's address and scheme instead of the reverse proxy's."""

import ipaddress
import re
from collections.abc import Awaitable, Callable
from typing import Any

from chatweb.conf import conf
from chatweb.vendors.addresses import is_listed

Application = Callable[[Any, Any, Any], Awaitable[None]]
_WITH_PORT = re.compile(r"\[(.+)\](?::\d+)?|([\d.]+):\d+")


class BehindProxy:
    def __init__(self, application: Application) -> None:
        self.application = application

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] in ("http", "websocket"):
            scope = dict(scope)
            if scope.get("client"):
                address, port = scope["client"]
                scope["client"] = (visitor_address(address, _header(scope, b"for")), port)
            # With an https public URL, TLS ends at the proxy, whether or not it says so.
            expected = "https" if conf.PUBLIC_URL.startswith("https:") else ""
            if scope["type"] == "http" and (_header(scope, b"proto") or [expected])[0] == "https":
                scope["scheme"] = "https"
        await self.application(scope, receive, send)


def visitor_address(peer: str, forwarded: list[str]) -> str:
    """The last address in the chain that is not a trusted proxy's; any before it may be made up."""
    peer = _address(peer) or peer
    for entry in reversed(forwarded):
        if not is_listed(peer, None, conf.TRUSTED_PROXIES) or not (earlier := _address(entry)):
            break
        peer = earlier
    return peer


def _address(entry: str) -> str | None:
    """One spelling for each address: proxies add ports, brackets, quotes and IPv6 wrappers."""
    entry = entry.strip('"')
    if match := _WITH_PORT.fullmatch(entry):
        entry = match[1] or match[2]
    try:
        ip = ipaddress.ip_address(entry.partition("%")[0])
    except ValueError:
        return None
    return str(getattr(ip, "ipv4_mapped", None) or ip)


def _header(scope: dict[str, Any], suffix: bytes) -> list[str]:
    values = (value for name, value in scope["headers"] if name == b"x-forwarded-" + suffix)
    parts = (part.strip() for value in values for part in value.decode("latin-1").split(","))
    return [part.lower() for part in parts if part]
