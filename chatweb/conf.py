"""chatweb's own Django settings, each read as `CHATWEB_<NAME>`, with their defaults."""

from collections.abc import Sequence
from typing import Any

from django.conf import settings


class Conf:
    PUBLIC_URL: str = ""
    PRIVATE_HOSTS: Sequence[str] = ()
    TRUSTED_PROXIES: Sequence[str] = ("127.0.0.1", "::1")
    SHUTDOWN_SECONDS: float = 25
    CALLS_PER_GATEWAY: float = 2000
    SOCKETS_PER_ADDRESS: float = 500
    MEMORY_UPLOAD_MEGABYTES: float = 100
    EMBEDDING_MODEL: str = ""
    EMBEDDING_URL: str = ""
    EMBEDDING_KEY: str = ""
    METRICS_TOKEN: str = ""
    SEND_MAIL: bool = True
    RUN_JOBS: bool = True
    DEMO: bool = False

    def __getattribute__(self, name: str) -> Any:
        default = object.__getattribute__(self, name)
        return getattr(settings, f"CHATWEB_{name}", default) if name.isupper() else default


conf = Conf()
