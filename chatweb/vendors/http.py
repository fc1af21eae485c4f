"""The guarded client through which every vendor call goes."""

import asyncio
import contextlib
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import aiohttp
import msgspec
from yarl import URL

from . import addresses, framing, loose, pacing, proxies
from .complaints import Complaint
from .errors import VendorError, status_error

__all__ = [
    "CONNECT_SECONDS",
    "FAST_STREAM_BYTES",
    "MAX_ATTEMPTS",
    "MAX_RETRY_WAIT_SECONDS",
    "MAX_STREAM_BYTES",
    "Http",
    "Response",
    "error_words",
    "retry_wait",
    "with_retries",
]

CONNECT_SECONDS = 10
MAX_STREAM_BYTES = 64 * 1024 * 1024
# A read this large means that resting between reads would hold the stream back.
FAST_STREAM_BYTES = 16 * 1024
MAX_ATTEMPTS = 3
MAX_RETRY_WAIT_SECONDS = 5
_FIRST_RETRY_SECONDS = 0.5
_LOOKUP_KEPT_SECONDS = 10
# What OpenSSL, by its version, makes of a plain HTTP answer.
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "PACKET_LENGTH_TOO_LONG")

T = TypeVar("T")


class Response:
    def __init__(self, raw: aiohttp.ClientResponse) -> None:
        self._raw = raw
        self.status = raw.status
        self.headers = raw.headers
        self.ok = 200 <= raw.status < 300

    async def __aenter__(self) -> "Response":
        return self

    async def __aexit__(self, *_: object) -> None:
        # Closes the connection if the body is unread, which is what tells a vendor to stop.
        self._raw.release()

    async def chunks(self, limit: int = MAX_STREAM_BYTES) -> AsyncIterator[bytes]:
        received, heard, loop = 0, pacing.heard.get(), asyncio.get_running_loop()
        try:
            async for chunk in self._raw.content.iter_any():
                received += len(chunk)
                if received > limit:
                    raise VendorError("too_long", f"The reply is over {limit} bytes.")
                if heard:
                    heard()
                yield chunk
                connection = self._raw.connection
                if len(chunk) < FAST_STREAM_BYTES and connection and connection.transport:
                    pacing.rest(connection.transport, loop)
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError) as error:
            detail = f"The connection broke during the reply ({type(error).__name__})."
            raise VendorError("interrupted", detail) from None

    def values(self) -> AsyncIterator[loose.Json | framing.Done]:
        """The JSON objects of a streamed reply, as they arrive."""
        return framing.json_values(self.chunks())

    async def objects(self) -> AsyncIterator[loose.Json]:
        """Like `values`, for a vendor whose streams have no `[DONE]` to look for."""
        async for value in self.values():
            if not isinstance(value, framing.Done):
                yield value

    async def items(self) -> AsyncIterator[loose.Json]:
        """The objects of a reply that is one JSON list, once all of it has come."""
        value = loose.parse(await self.read())
        if not isinstance(value, list):
            raise VendorError("bad_reply", "The reply is no JSON list.")
        for item in loose.mappings(value):
            yield item

    async def read(self) -> bytes:
        return b"".join([chunk async for chunk in self.chunks(framing.MAX_VALUE_BYTES)])

    async def json(self) -> loose.Json:
        body = await self.read()
        value = loose.parse(body)
        if not isinstance(value, dict):
            raise VendorError("bad_reply", "The reply is no JSON object.")
        return value

    async def error(self) -> VendorError:
        """The error that this response's status stands for, with what its body says."""
        body = b""
        with contextlib.suppress(VendorError):
            body = await self.read()
        retry_after = loose.number(self.headers.get("Retry-After"))
        complaint = Complaint(body)
        return status_error(self.status, complaint.said, retry_after, complaint.finding)


def error_words(body: bytes) -> str:
    """The message in an error body, wherever this vendor keeps it."""
    return Complaint(body).said


class Http:
    """Refuses private addresses as each socket opens, follows no redirect and keeps no cookie."""

    def __init__(self, private_hosts: Sequence[str] = ()) -> None:
        self._private_hosts = private_hosts
        self._sessions: dict[bool, aiohttp.ClientSession] = {}
        self._public_until: dict[str, float] = {}

    async def request(
        self,
        method: str,
        url: str,
        *,
        headers: Mapping[str, str] | None = None,
        json: Any = None,
    ) -> Response:
        """Use the result with `async with`. `json` may be bytes that are already encoded."""
        headers = dict(headers or {})
        body = json if json is None or isinstance(json, bytes) else msgspec.json.encode(json)
        if body is not None:
            headers["Content-Type"] = "application/json"
        session, proxy = await self._route(url)
        with _as_vendor_error(url, proxy):
            raw = await session.request(
                method,
                url,
                headers=headers,
                data=body,
                allow_redirects=False,
                proxy=proxy,
                middlewares=(),  # the session's is for sockets
            )
        return Response(raw)

    async def post(
        self, url: str, json: Any, *, headers: Mapping[str, str] | None = None
    ) -> Response:
        """A POST that raises for any status but 2xx."""
        response = await self.request("POST", url, headers=headers, json=json)
        if not response.ok:
            async with response:
                raise await response.error()
        return response

    async def websocket(self, url: str, *, origin: str) -> aiohttp.ClientWebSocketResponse[Any]:
        session, proxy = await self._route(url)
        with _as_vendor_error(url, proxy):
            return await session.ws_connect(
                url,
                proxy=proxy,
                origin=origin,
                max_msg_size=framing.MAX_VALUE_BYTES,
                timeout=aiohttp.ClientWSTimeout(ws_close=1),
            )

    async def aclose(self) -> None:
        while self._sessions:
            await self._sessions.popitem()[1].close()

    async def _route(self, url: str) -> tuple[aiohttp.ClientSession, URL | None]:
        with _as_vendor_error(url):
            target = URL(url)
            listed = addresses.is_listed(target.host or "", target.port, self._private_hosts)
            proxy = proxies.choose(target)
            if proxy and not listed:
                await self._require_public(target.raw_host or "")
        return self._session(guarded=not listed and not proxy), proxy

    async def _require_public(self, host: str) -> None:
        """The socket goes to the proxy, which may be private, so the target is looked up here."""
        if self._public_until.get(host, 0) > time.monotonic():
            return
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                found = await addresses.resolve(host)
        except OSError:
            detail = (
                f"The host name {host} was not found, so it may be private. "
                "If only the proxy can look it up, add it to CHATWEB_PRIVATE_HOSTS."
            )
            raise VendorError("unavailable", detail, harmless=True) from None
        if not all(map(addresses.is_public, found)):
            raise _private_error(host)
        self._public_until[host] = time.monotonic() + _LOOKUP_KEPT_SECONDS

    def _session(self, guarded: bool) -> aiohttp.ClientSession:
        if guarded not in self._sessions:
            self._sessions[guarded] = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(
                    limit=0,
                    # Below the 5 s after which common servers drop an idle connection: a POST
                    # that meets such a drop fails, and may not be repeated.
                    keepalive_timeout=4,
                    socket_factory=_public_socket if guarded else None,
                ),
                cookie_jar=aiohttp.DummyCookieJar(),
                headers={"User-Agent": "chatweb"},
                middlewares=(_refuse_handshake_redirect,),
                # How long a reply may take is the pipeline's to say.
                timeout=aiohttp.ClientTimeout(total=None, connect=CONNECT_SECONDS),
            )
        return self._sessions[guarded]


async def with_retries(call: Callable[[], Awaitable[T]]) -> T:
    """Repeats `call`, briefly, while it fails in a way that certainly had no effect."""
    attempt = 0
    while True:
        try:
            return await call()
        except VendorError as error:
            if not error.harmless or (wait := retry_wait(error, attempt)) is None:
                raise
        await asyncio.sleep(wait)
        attempt += 1


def retry_wait(error: VendorError, attempt: int) -> float | None:
    """Seconds until the next try after this one, counted from 0. None means give up."""
    wait = _FIRST_RETRY_SECONDS * 2.0**attempt if error.retry_after is None else error.retry_after
    over = error.final or attempt + 1 >= MAX_ATTEMPTS or wait > MAX_RETRY_WAIT_SECONDS
    return None if over else wait


class _PrivateAddress(OSError):
    def __init__(self) -> None:
        # No address in the text: the connector keeps the type only if all attempts read alike.
        super().__init__("private address")


def _public_socket(address_info: aiohttp.AddrInfoType) -> socket.socket:
    family, kind, protocol, _, address = address_info
    if not addresses.is_public(str(address[0])):
        raise _PrivateAddress
    return socket.socket(family, kind, protocol)


async def _refuse_handshake_redirect(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """`ws_connect` has no `allow_redirects`."""
    response = await send(request)
    if "Upgrade" in request.headers and 300 <= response.status < 400:
        response.close()
        raise status_error(response.status, "")
    return response


@contextlib.contextmanager
def _as_vendor_error(url: str, proxy: URL | None = None) -> Iterator[None]:
    """Names the host only: aiohttp's own messages can hold the URL, and with it a token."""
    try:
        yield
    except aiohttp.ClientConnectorError as error:
        raise _connection_error(error, proxy) from None
    except aiohttp.ClientHttpProxyError as error:
        refusal = "the credentials" if error.status == 407 else f"to connect to {URL(url).host}"
        detail = f"The proxy refused {refusal} (HTTP {error.status})."
        raise VendorError("unavailable", detail, harmless=True, final=error.status < 500) from None
    except aiohttp.ConnectionTimeoutError:
        where = f"{URL(url).host}{', or the proxy,' if proxy else ''}"
        detail = f"{where} accepted no connection within {CONNECT_SECONDS} seconds."
        raise VendorError("unavailable", detail, harmless=True) from None
    except aiohttp.WSServerHandshakeError as error:
        raise status_error(error.status, "no WebSocket was opened") from None
    except (aiohttp.InvalidURL, aiohttp.NonHttpUrlClientError, ValueError):
        detail = "The address or a header value is not valid."
        raise VendorError("unavailable", detail, harmless=True, final=True) from None
    except (aiohttp.ClientError, OSError) as error:
        detail = f"{URL(url).host} gave no HTTP answer ({type(error).__name__})."
        raise VendorError("unavailable", detail) from None


def _private_error(host: str) -> VendorError:
    detail = f"{host} is a private address. To allow it, add it to CHATWEB_PRIVATE_HOSTS."
    return VendorError("unavailable", detail, harmless=True, final=True)


def _connection_error(error: aiohttp.ClientConnectorError, proxy: URL | None) -> VendorError:
    final = False
    if getattr(error.os_error, "reason", None) in _NOT_TLS:
        detail = (
            f"{error.host} does not speak https on port {error.port}. "
            "Try the address with http:// instead."
        )
        final = True
    elif isinstance(error, aiohttp.ClientSSLError):
        # OpenSSL's words, not the server's.
        why = str(error.os_error).replace(": ", ", ")
        detail, final = f"No secure connection to {error.host} ({why}).", True
    elif isinstance(error.os_error, _PrivateAddress):
        return _private_error(error.host)
    elif proxy:
        detail = f"Could not connect through the proxy {proxy.host} on port {proxy.port}."
    elif isinstance(error, aiohttp.ClientConnectorDNSError):
        detail = f"The host name {error.host} was not found."
    else:
        detail = f"Could not connect to {error.host} on port {error.port}. Is the server running?"
    return VendorError("unavailable", detail, harmless=True, final=final)
