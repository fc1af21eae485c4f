"""Gives a request the visitor's address and scheme instead of the reverse proxy's."""

import ipaddress
from collections.abc import Awaitable, Callable
from typing import Any

from chatweb.conf import conf
from chatweb.vendors.addresses import is_listed

Application = Callable[[Any, Any, Any], Awaitable[None]]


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
    for earlier in reversed(forwarded):
        if not is_listed(peer, None, conf.TRUSTED_PROXIES):
            break
        try:
            peer = str(ipaddress.ip_address(earlier))
        except ValueError:
            break
    return peer


def _header(scope: dict[str, Any], suffix: bytes) -> list[str]:
    values = (value for name, value in scope["headers"] if name == b"x-forwarded-" + suffix)
    return [part.strip() for value in values for part in value.decode("latin-1").split(",")]
