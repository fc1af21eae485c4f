"""Serves under FORCE_SCRIPT_NAME, whether or not the proxy strips it from the path."""

from typing import Any

from django.conf import settings

from .proxy import Application

# How chatweb's own paths begin.
ROOTS = frozenset(
    ("admin", "api", "c", "demo", "static", "talk", "widget", "widget.js", "ws", "www")
) | {"healthz", "metrics", "readyz"}


class UnderPrefix:
    """Django and Channels both expect the whole path, with the prefix as `root_path`."""

    def __init__(self, application: Application) -> None:
        self.application = application
        self.prefix = (settings.FORCE_SCRIPT_NAME or "").rstrip("/")

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] in ("http", "websocket"):
            path = whole_path(self.prefix, scope["path"])
            scope = {**scope, "path": path, "root_path": self.prefix}
        await self.application(scope, receive, send)


def whole_path(prefix: str, path: str) -> str:
    if not f"{path}/".startswith(f"{prefix}/"):
        return prefix + path
    rest = path.removeprefix(prefix) or "/"
    # Under the prefix /talk, /talk/v1/stream has been stripped and /talk/talk/v1/stream has not.
    if rest == "/":
        stripped = prefix in ("/admin", "/demo")
    else:
        stripped = _root(prefix) in ROOTS and _root(rest) not in ROOTS
    return prefix + (path if stripped else rest)


def _root(path: str) -> str:
    return path.removeprefix("/").partition("/")[0]
