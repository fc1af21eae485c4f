"""Where content goes when a client keeps no history: this process's memory, or Redis."""

from typing import Any

from django.conf import settings
from django.core.cache import BaseCache, caches
from django.db import OperationalError

KEEP_SECONDS = 24 * 3600


def get(key: str) -> Any:
    return _attempt("get", key)


def put(key: str, value: object) -> None:
    _attempt("set", key, value, KEEP_SECONDS)


def drop(key: str) -> None:
    _attempt("delete", key)


def _attempt(method: str, key: str, *arguments: object) -> Any:
    cache: BaseCache = caches["chatweb" if "chatweb" in settings.CACHES else "default"]
    try:
        return getattr(cache, method)(f"chatweb:{key}", *arguments)
    except Exception as error:
        # Each cache has errors of its own; callers handle those of the database.
        raise OperationalError(f"The cache failed: {error}") from None
