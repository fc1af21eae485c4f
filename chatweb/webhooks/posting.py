"""One try at one delivery."""

import asyncio
import contextlib
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import msgspec
from django.utils import timezone

from chatweb import crypto
from chatweb.clients.models import ChatClient
from chatweb.vendors import signing
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http

from . import slack
from .events import Event
from .models import Delivery, Webhook

TIMEOUT_SECONDS = 15
MAX_RETRY_AFTER_SECONDS = 24 * 3600


class Answer(NamedTuple):
    # None if there was no HTTP answer.
    status: int | None
    # Empty on success. It never quotes the address's path or the answer's body.
    error: str = ""
    retry_after: float = 0


def post(loop: asyncio.Runner, http: Http, webhook: Webhook, delivery: Delivery) -> Answer:
    try:
        body = _body(webhook, delivery)
        url, headers = webhook.url, signing.headers(str(delivery), body, webhook.signing_keys())
    except crypto.LostKey as error:
        return Answer(None, str(error))
    return loop.run(_request(http, url, headers, body))


def _body(webhook: Webhook, delivery: Delivery) -> bytes:
    body = crypto.decrypt(delivery.sealed_payload)
    if webhook.format == "standard":
        return body
    names = ChatClient.objects.values_list("name", flat=True)
    name = names.filter(pk=delivery.client).first() if delivery.client else ""
    return msgspec.json.encode(slack.message(msgspec.json.decode(body, type=Event), name or ""))


async def _request(http: Http, url: str, headers: dict[str, str], body: bytes) -> Answer:
    try:
        async with (
            asyncio.timeout(TIMEOUT_SECONDS),
            await http.request("POST", url, headers=headers, json=body) as response,
        ):
            status = response.status
            if response.ok:
                return Answer(status)
            hint = " Redirects are not followed." if 300 <= status < 400 else ""
            wait = _seconds(response.headers.get("Retry-After", ""))
            return Answer(status, f"The endpoint answered HTTP {status}.{hint}", wait)
    except VendorError as error:
        return Answer(None, error.detail)
    except TimeoutError:
        return Answer(None, f"The endpoint did not answer within {TIMEOUT_SECONDS} seconds.")


def _seconds(retry_after: str) -> float:
    """It is a number or a date."""
    wait: float = 0
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if retry_after.isdecimal():
            wait = int(retry_after)
        else:
            wait = (parsedate_to_datetime(retry_after) - timezone.now()).total_seconds()
    return min(max(wait, 0), MAX_RETRY_AFTER_SECONDS)
