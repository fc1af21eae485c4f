"""Turns environment variables into the larger pieces of `settings`."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

env = environ.FileAwareEnv()


def read_dotenv() -> None:
    """Variables that are already set win over the file."""
    if Path(".env").is_file():
        env.read_env(".env", encoding="utf-8-sig")


def flag(name: str) -> bool:
    value = env.str(name, "").strip().lower()
    if value not in ("", "0", "false", "no", "off", "1", "true", "yes", "on"):
        raise ImproperlyConfigured(f"{name} must be true or false, not {value!r}.")
    return value in ("1", "true", "yes", "on")


def items(name: str) -> list[str]:
    return [item.strip() for item in env.str(name, "").split(",") if item.strip()]


def number(name: str, default: float) -> float:
    value = env.str(name, "").strip()
    try:
        return float(value) if value else default
    except ValueError:
        raise ImproperlyConfigured(f"{name} must be a number, not {value!r}.") from None


def data_dir() -> Path:
    path = Path(env.str("CHATWEB_DATA_DIR", "") or "chatweb-data").expanduser().resolve()
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"CHATWEB_DATA_DIR cannot be used: {error}") from None
    return path


def public_url() -> str:
    value: str = env.str("CHATWEB_PUBLIC_URL", "").strip().rstrip("/")
    parts = urlsplit(value)
    if value and (parts.scheme not in ("http", "https") or not parts.hostname or parts.path):
        raise ImproperlyConfigured(
            f"CHATWEB_PUBLIC_URL must look like https://chat.example, with no path, not {value!r}."
        )
    return value


def generated_secret(path: Path, make: Callable[[], str] = secrets.token_urlsafe) -> str:
    """The secret kept in `path`. Processes that start together end up with the same one."""
    try:
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
                draft.write(make())
                draft.flush()
                os.fsync(draft.fileno())
                with contextlib.suppress(FileExistsError):
                    os.link(draft.name, path)
        return path.read_text().strip()
    except OSError as error:
        raise ImproperlyConfigured(f"{path} cannot be read or made: {error}") from None


def database(directory: Path) -> dict[str, Any]:
    config: dict[str, Any] = {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": directory / "chatweb.sqlite3",
    }
    if url := env.str("DATABASE_URL", ""):
        config = env.db_url_config(url)
    options = config.setdefault("OPTIONS", {})
    if config.get("ENGINE") == "django.db.backends.sqlite3":
        # A deferred transaction that starts to write fails at once instead of waiting its turn.
        options.setdefault("transaction_mode", "IMMEDIATE")
        options.setdefault("timeout", 30)
        options.setdefault("init_command", "PRAGMA journal_mode=WAL; PRAGMA secure_delete=ON")
    elif config.get("ENGINE") == "django.db.backends.postgresql":
        _require("psycopg_pool", "postgres", "DATABASE_URL")
        options.setdefault("pool", {"min_size": 1, "max_size": 16, "timeout": 10})
        config["CONN_HEALTH_CHECKS"] = True
    else:
        raise ImproperlyConfigured("DATABASE_URL must start with postgres:// or sqlite://.")
    return config


def channel_layer() -> dict[str, Any]:
    url = env.str("REDIS_URL", "")
    if not url:
        return {"BACKEND": "channels.layers.InMemoryChannelLayer"}
    _require("channels_redis", "redis", "REDIS_URL")
    # The layer blocks for 5 s at a time, which is also redis-py's default read time-out.
    host = {"address": url, "socket_timeout": 15, "socket_connect_timeout": 2}
    return {
        "BACKEND": "channels_redis.core.RedisChannelLayer",
        "CONFIG": {"hosts": [host], "capacity": 5000, "expiry": 10, "prefix": "chatweb"},
    }


def cache() -> dict[str, Any]:
    """Holds the conversations of clients that keep no history."""
    if url := env.str("REDIS_URL", ""):
        options = {"socket_timeout": 2, "socket_connect_timeout": 2}
        backend = "django.core.cache.backends.redis.RedisCache"
        return {"BACKEND": backend, "LOCATION": url, "OPTIONS": options}
    backend = "django.core.cache.backends.locmem.LocMemCache"
    return {"BACKEND": backend, "OPTIONS": {"MAX_ENTRIES": 20_000, "CULL_FREQUENCY": 20}}


def _require(module: str, extra: str, variable: str) -> None:
    if find_spec(module) is None:
        raise ImproperlyConfigured(
            f"{variable} needs the {extra} extra. In chatweb's folder: pip install '.[{extra}]'"
        )
