"""Puts a gateway's adapter to work."""

import asyncio
import contextlib
import logging
import traceback
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, TypeVar
from urllib.parse import quote

import msgspec
from asgiref.sync import async_to_sync

from chatweb import crypto, database
from chatweb.conf import conf
from chatweb.knowledge.models import Collection
from chatweb.knowledge.retrieving import retrieve
from chatweb.vendors import proxies
from chatweb.vendors.base import AnyAdapter, Context, Hit, Passage, Query, Visitor
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http

from .links import public_origin
from .models import Gateway

logger = logging.getLogger(__name__)

T = TypeVar("T")

CALL_SECONDS = 30
MAX_DETAIL_CHARACTERS = 600


def open_adapter(gateway: Gateway, context: Context, state: Any = None) -> AnyAdapter:
    """Raises VendorError if the gateway cannot work as it is stored."""
    adapter = gateway.adapter
    if adapter is None:
        problem = f"The package of the vendor {gateway.vendor!r} is not installed."
    else:
        try:
            settings = msgspec.convert(gateway.parameters | gateway.secrets, adapter.settings_type)
            saved = msgspec.convert(msgspec.to_builtins(state or {}), adapter.state_type)
            return adapter(settings, saved, context)
        except (crypto.LostKey, msgspec.ValidationError) as error:
            problem = f"The gateway's settings cannot be used. {error}"
    raise VendorError("unavailable", problem, harmless=True, final=True)


def new_context(http: Http, visitor: Visitor | None = None) -> Context:
    return Context(
        http=http,
        search=_search,
        retriever=_retrieve,
        visitor=visitor or Visitor(),
        public_url=public_origin(),
    )


def call_once(
    gateway: Gateway,
    call: Callable[[AnyAdapter], Awaitable[T]],
    visitor: Visitor | None = None,
    state: Any = None,
) -> T:
    """One call from a view, outside any turn. Raises VendorError, with secrets removed."""

    async def run() -> T:
        async with contextlib.aclosing(Http(conf.PRIVATE_HOSTS)) as http:
            adapter = open_adapter(gateway, new_context(http, visitor), state)
            try:
                with only_vendor_errors(gateway, visitor):
                    async with asyncio.timeout(min(adapter.timeout, CALL_SECONDS)):
                        return await call(adapter)
            finally:
                await adapter.close()

    return async_to_sync(run)()


@contextlib.contextmanager
def only_vendor_errors(gateway: Gateway, visitor: Visitor | None) -> Iterator[None]:
    """Whatever an adapter raises leaves as a VendorError without secrets. Log `safe_detail`."""
    try:
        yield
    except VendorError as error:
        error.detail = _redact(error.detail, gateway, visitor)[:MAX_DETAIL_CHARACTERS]
        error.args = (error.safe_detail,)
        raise error from None
    except TimeoutError:
        raise VendorError("timeout", "The server did not answer in time.") from None
    except Exception as error:
        # The frames only: the exception's own words could quote a secret or a message.
        frames = "".join(traceback.format_tb(error.__traceback__))
        logger.error("The %s adapter raised %s.\n%s", gateway.vendor, type(error).__name__, frames)
        detail = f"The adapter failed with {type(error).__name__}. The log has the traceback."
        raise VendorError("bad_reply", detail) from None


def _redact(detail: str, gateway: Gateway, visitor: Visitor | None) -> str:
    detail = without_secrets(detail, gateway, visitor)
    return "".join(character if character.isprintable() else " " for character in detail)


def without_secrets(detail: str, gateway: Gateway, visitor: Visitor | None = None) -> str:
    """Vendors quote a wrong key back in their error messages."""
    secrets = [visitor.identity.user_token] if visitor else []
    with contextlib.suppress(crypto.LostKey):
        secrets.extend(_strings(gateway.secrets))
    secrets.extend(proxies.secrets())
    # As they read in an address and in JSON.
    secrets += [form for s in secrets for form in (quote(s, safe=""), s.replace("/", "\\/"))]
    # A placeholder key such as "x" is no secret, and replacing it would garble every word.
    for secret in sorted((secret for secret in secrets if len(secret) > 3), key=len, reverse=True):
        detail = detail.replace(secret, "[secret]")
    return detail


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        for inner in value.values():
            yield from _strings(inner)
    elif isinstance(value, str):
        # A header's value, and the token after its scheme.
        yield from {value, value.rpartition(" ")[2]}


async def _retrieve(query: Query) -> list[Hit]:
    try:
        return await database.search(retrieve, query)
    except Collection.DoesNotExist:
        raise VendorError("unavailable", "The collection no longer exists.", final=True) from None


async def _search(collection_id: str, question: str, limit: int) -> list[Passage]:
    return [hit.passage for hit in await _retrieve(Query([collection_id], question, limit))]
