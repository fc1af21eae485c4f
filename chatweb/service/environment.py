"""Turns environment variables into the larger pieces of `settings`."""

import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django
from django.core.exceptions import ImproperlyConfigured

from .variables import env, former_reading

# Only what needs no escaping in a URL, a cookie's path or a proxy's configuration.
_PREFIX = re.compile(r"(/(?!\.+(/|$))[\w.~-]+)*", re.ASCII)


def data_dir() -> Path:
    value = env.str("CHATWEB_DATA_DIR", "")
    path, former = (
        Path(reading or "chatweb-data").expanduser().resolve()
        for reading in (value, former_reading("CHATWEB_DATA_DIR"))
    )
    if not path.exists() and former.is_dir():
        raise ImproperlyConfigured(
            f"CHATWEB_DATA_DIR is {value!r}, but the data so far is in {str(former)!r}. "
            "Move that folder, or name it."
        )
    if value.startswith("$"):
        raise ImproperlyConfigured(f"CHATWEB_DATA_DIR must be a path. {value!r} is not expanded.")
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"CHATWEB_DATA_DIR cannot be used: {error}") from None
    return path


def public_url() -> str:
    """Spelled as a browser spells it, and without a final slash."""
    value = env.str("CHATWEB_PUBLIC_URL", "").rstrip("/")
    if not value:
        return ""
    problem = ImproperlyConfigured(
        "CHATWEB_PUBLIC_URL must look like https://chat.example or https://shop.example/chat, "
        f"with only letters, digits and -._~ in the path, not {value!r}."
    )
    try:
        parts = urlsplit(value)
        port = parts.port
    except ValueError:
        raise problem from None
    usual_port = {"http": 80, "https": 443}.get(parts.scheme)
    if not (usual_port and parts.hostname and _PREFIX.fullmatch(parts.path)):
        raise problem
    if re.search(r"[?#@\s]", value):
        raise problem
    host = parts.netloc.lower().removesuffix(f":{port}" if port == usual_port else "")
    return f"{parts.scheme}://{host}{parts.path}"


def database(directory: Path) -> dict[str, Any]:
    config: dict[str, Any] = {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": directory / "chatweb.sqlite3",
    }
    if url := env.str("DATABASE_URL", ""):
        try:
            config = env.db_url_config(url) if "://" in url else {}
        except ValueError:  # its message may quote the password
            raise ImproperlyConfigured(
                "DATABASE_URL is not a URL. Check its port, and percent-encode its password."
            ) from None
    options = config.setdefault("OPTIONS", {})
    if config.get("ENGINE") == "django.db.backends.sqlite3":
        # A deferred transaction that starts to write fails at once instead of waiting its turn.
        options.setdefault("transaction_mode", "IMMEDIATE")
        options.setdefault("timeout", 30)
        # Each thread has a page cache, which any write empties. The system's own stays warm.
        pragmas = "journal_mode=WAL", "secure_delete=ON", "cache_size=-400"
        options.setdefault("init_command", "; ".join(f"PRAGMA {pragma}" for pragma in pragmas))
    elif config.get("ENGINE") == "django.db.backends.postgresql":
        _require("psycopg_pool", "postgres", "DATABASE_URL")
        options.setdefault("pool", {"min_size": 1, "max_size": 16, "timeout": 10})
        config["CONN_HEALTH_CHECKS"] = True
        # They outlive their transaction, and a pooler such as PgBouncer then loses them.
        config.setdefault("DISABLE_SERVER_SIDE_CURSORS", True)
    else:
        raise ImproperlyConfigured("DATABASE_URL must start with postgres:// or sqlite://.")
    return config


def channel_layer() -> dict[str, Any]:
    url = env.str("REDIS_URL", "")
    if not url:
        return {"BACKEND": "channels.layers.InMemoryChannelLayer"}
    if not url.startswith(("redis://", "rediss://", "unix://")):
        raise ImproperlyConfigured("REDIS_URL must start with redis://, rediss:// or unix://.")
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


def mail(demo: bool) -> dict[str, Any]:
    """Django's settings for mail. Empty if no mail is to be sent."""
    if not (url := env.str("EMAIL_URL", "consolemail://" if demo else "")):
        return {}
    problem = ImproperlyConfigured(
        "EMAIL_URL must look like smtp+tls://user:password@mail.example:587, or start with "
        "smtp+ssl://, smtp:// or consolemail://. Percent-encode its user and password."
    )
    try:
        config: dict[str, Any] = env.email_url_config(url)
    except (ValueError, ImproperlyConfigured):  # its message may quote the password
        raise problem from None
    if url.startswith("smtp") and not config["EMAIL_HOST"]:
        raise problem
    usual = 465 if config.get("EMAIL_USE_SSL") else 587 if config.get("EMAIL_USE_TLS") else 25
    config = {"EMAIL_PORT": usual, "EMAIL_TIMEOUT": 30} | {k: v for k, v in config.items() if v}
    return config if django.VERSION < (6, 1) else {"MAILERS": {"default": _mailer(config)}}


def _mailer(config: dict[str, Any]) -> dict[str, Any]:
    """The EMAIL_ settings in the form that replaces them in Django 6.1."""
    backend = config["EMAIL_BACKEND"]
    options = {"file_path": "EMAIL_FILE_PATH"} if ".filebased." in backend else {}
    if ".smtp." in backend:
        plain = "host", "port", "timeout", "use_tls", "use_ssl", "ssl_certfile", "ssl_keyfile"
        options = {option: f"EMAIL_{option.upper()}" for option in plain}
        options |= {"username": "EMAIL_HOST_USER", "password": "EMAIL_HOST_PASSWORD"}
    given = {option: config[name] for option, name in options.items() if name in config}
    return {"BACKEND": backend, "OPTIONS": given}


def _require(module: str, extra: str, variable: str) -> None:
    if find_spec(module) is None:
        raise ImproperlyConfigured(
            f"{variable} needs the {extra} extra. In chatweb's folder: pip install '.[{extra}]'"
        )
