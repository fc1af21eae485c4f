"""Set-ups that start, and then go wrong in ways that are hard to trace."""

import os
from typing import IO, Any

from django.conf import settings
from django.core import checks
from django.core.files import locks

from chatweb import crypto
from chatweb.conf import conf

from .models import Gateway, Session

SEVERAL_PROCESSES = (
    "Several processes are serving without Redis, so a visitor's tabs may not see each other's "
    "messages, and sending may stall."
)
USE_REDIS = "Set REDIS_URL (or a shared CHANNEL_LAYERS backend), or run one process."

_held: list[IO[bytes]] = []


def _shares_events() -> bool:
    backend = getattr(settings, "CHANNEL_LAYERS", {}).get("default", {}).get("BACKEND", "InMemory")
    return "InMemory" not in backend


@checks.register()
def processes(**_: Any) -> list[checks.CheckMessage]:
    found: list[checks.CheckMessage] = []
    if os.environ.get("WEB_CONCURRENCY", "1") not in ("", "1") and not _shares_events():
        found.append(checks.Warning(SEVERAL_PROCESSES, USE_REDIS, id="chatweb.W001"))
    if _shares_events() and getattr(settings, "CHATWEB_GENERATED_KEY", False):
        problem = "Each data directory makes a secret key of its own, which others cannot read."
        found.append(
            checks.Warning(problem, "Give all processes one SECRET_KEY.", id="chatweb.W002")
        )
    return found


@checks.register(deploy=True)
def deployment(**_: Any) -> list[checks.CheckMessage]:
    risks = {
        "W003": (
            not conf.PUBLIC_URL.startswith("https:"),
            "Without https, access keys and passwords travel in the clear.",
            "Put a TLS proxy in front, and set CHATWEB_PUBLIC_URL to its address.",
        ),
        "W004": (conf.DEMO, "Demo mode lets gateways call this machine.", "Unset CHATWEB_DEMO."),
        "W005": (
            any(entry.endswith("/0") for entry in (*conf.PRIVATE_HOSTS, *conf.TRUSTED_PROXIES)),
            "CHATWEB_PRIVATE_HOSTS or CHATWEB_TRUSTED_PROXIES covers every address.",
            "List only the hosts or networks that need it.",
        ),
    }
    return [
        checks.Warning(problem, hint, id=f"chatweb.{code}")
        for code, (present, problem, hint) in risks.items()
        if present
    ]


def startup_warnings() -> list[str]:
    """What only a server that is starting, with its database, can find out."""
    warnings = []
    if not _shares_events() and (directory := getattr(settings, "CHATWEB_DATA_DIR", None)):
        _held.append((directory / "serving.lock").open("wb"))
        if not locks.lock(_held[-1], locks.LOCK_EX | locks.LOCK_NB):
            warnings.append(f"{SEVERAL_PROCESSES} {USE_REDIS}")
    if conf.SEND_MAIL and not (conf.PUBLIC_URL or conf.DEMO):
        warnings.append("Without CHATWEB_PUBLIC_URL, the links in e-mails lead to this machine.")
    samples = [
        *Gateway.objects.exclude(sealed_secrets=b"").values_list("sealed_secrets", flat=True)[:100],
        *Session.objects.active().values_list("sealed_key", flat=True)[:1],
    ]
    try:
        for sealed in samples:
            crypto.decrypt(sealed)
    except crypto.LostKey as error:
        warnings.append(str(error))
    return warnings
