"""Signs and sends one command."""

import hashlib
import hmac

import msgspec

from chatweb.vendors import loose
from chatweb.vendors.errors import VendorError, reported_error
from chatweb.vendors.http import Http, Response, with_retries
from chatweb.vendors.settings import endpoint

from .settings import BoostSettings, decode_key

# The vendor promises nothing about repeats, so only commands that merely read are repeated.
READ_ONLY = ("POLL", "RESUME", "DOWNLOAD")


def signature(key: str, body: bytes) -> str:
    return hmac.new(decode_key(key), body, hashlib.sha512).hexdigest()


async def post(http: Http, settings: BoostSettings, command: loose.Json) -> Response:
    body = msgspec.json.encode(command)
    key = settings.signing_key
    headers = {"X-Hub-Signature": signature(key, body)} if key else {}
    url = endpoint(settings.base_address, "api/chat/v2")
    if command["command"] in READ_ONLY:
        return await with_retries(lambda: http.post(url, body, headers=headers))
    return await http.post(url, body, headers=headers)


async def call(http: Http, settings: BoostSettings, command: loose.Json) -> loose.Json:
    async with await post(http, settings, command) as response:
        reply = await response.json()
    # Errors have been seen with status 200.
    if reply.get("error") or reply.get("type") == "error":
        said = loose.excerpt(str(reply.get("error") or reply.get("tag")))
        raise reported_error("boost.ai reported an error", said)
    return reply


def has_ended(error: VendorError) -> bool:
    return "session ended" in error.detail.lower()


def is_gone(error: VendorError) -> bool:
    """The status for a conversation that has expired is not documented."""
    return has_ended(error) or error.status in (400, 403, 404)
