"""Signatures as in Standard Webhooks."""

import base64
import hmac
import secrets
import time
from collections.abc import Iterable

_PREFIX = "whsec_"


def new_secret() -> str:
    return _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def headers(message_id: str, body: bytes, keys: Iterable[str]) -> dict[str, str]:
    now = str(int(time.time()))
    signed = f"{message_id}.{now}.".encode() + body
    digests = (
        hmac.digest(base64.b64decode(key.removeprefix(_PREFIX)), signed, "sha256") for key in keys
    )
    return {
        "webhook-id": message_id,
        "webhook-timestamp": now,
        "webhook-signature": " ".join(f"v1,{base64.b64encode(d).decode()}" for d in digests),
    }


def check_secret(secret: str) -> None:
    try:
        size = len(base64.b64decode(secret.removeprefix(_PREFIX), validate=True))
    except ValueError:
        size = 0
    if not 24 <= size <= 64:
        raise ValueError(f"A signing secret is {_PREFIX} and then 24 to 64 bytes in Base64.")
