"""The guarded client through which every vendor call goes."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import aiohttp
import msgspec
from yarl import URL

from . import addresses, framing, loose, pacing
from .errors import VendorError, status_error

CONNECT_SECONDS = 10
MAX_STREAM_BYTES = 64 * 1024 * 1024
# A read this large means that resting between reads would hold the stream back.
FAST_STREAM_BYTES = 16 * 1024
MAX_ATTEMPTS = 3
MAX_RETRY_WAIT_SECONDS = 5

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
        received = 0
        try:
            async for chunk in self._raw.content.iter_any():
                received += len(chunk)
                if received > limit:
                    raise VendorError("too_long", f"The reply is over {limit} bytes.")
                yield chunk
                connection = self._raw.connection
                if len(chunk) < FAST_STREAM_BYTES and connection and connection.transport:
                    await pacing.rest(connection.transport)
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError) as error:
            detail = f"The connection broke during the reply ({type(error).__name__})."
            raise VendorError("interrupted", detail) from None

    def values(self) -> AsyncIterator[loose.Json | framing.Done]:
        """The JSON objects of a streamed reply, as they arrive."""
        return framing.json_values(self.chunks())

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
        return status_error(self.status, error_words(body), retry_after)


def error_words(body: bytes) -> str:
    """The message in an error body, wherever this vendor keeps it."""
    with contextlib.suppress(VendorError):
        value = loose.mapping(loose.parse(body))
        for holder in (value.get("error"), value.get("payload"), value):
            if said := loose.text(holder) or loose.text(loose.mapping(holder).get("message")):
                return loose.excerpt(said)
    return loose.excerpt(body) if body else ""


class Http:
    """Refuses private addresses as each socket opens, follows no redirect and keeps no cookie."""

    def __init__(self, private_hosts: Sequence[str] = ()) -> None:
        self._private_hosts = private_hosts
        self._sessions: dict[bool, aiohttp.ClientSession] = {}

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
        with _as_vendor_error(url):
            raw = await self._session(url).request(
                method, url, headers=headers, data=body, allow_redirects=False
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
        with _as_vendor_error(url):
            return await self._session(url).ws_connect(
                url,
                origin=origin,
                max_msg_size=framing.MAX_VALUE_BYTES,
                timeout=aiohttp.ClientWSTimeout(ws_close=1),
            )

    async def aclose(self) -> None:
        while self._sessions:
            await self._sessions.popitem()[1].close()

    def _session(self, url: str) -> aiohttp.ClientSession:
        target = URL(url)
        listed = addresses.is_listed(target.host or "", target.port, self._private_hosts)
        if listed not in self._sessions:
            self._sessions[listed] = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(
                    limit=0,
                    # Below the 5 s after which common servers drop an idle connection: a POST
                    # that meets such a drop fails, and may not be repeated.
                    keepalive_timeout=4,
                    socket_factory=None if listed else _public_socket,
                ),
                cookie_jar=aiohttp.DummyCookieJar(),
                headers={"User-Agent": "chatweb"},
                middlewares=(_refuse_handshake_redirect,),
                # How long a reply may take is the pipeline's to say.
                timeout=aiohttp.ClientTimeout(total=None, connect=CONNECT_SECONDS),
            )
        return self._sessions[listed]


async def with_retries(call: Callable[[], Awaitable[T]]) -> T:
    """Repeats `call`, briefly, while it fails in a way that certainly had no effect."""
    for attempt in range(MAX_ATTEMPTS - 1):
        try:
            return await call()
        except VendorError as error:
            wait = 0.5 * 2**attempt if error.retry_after is None else error.retry_after
            if not error.harmless or error.final or wait > MAX_RETRY_WAIT_SECONDS:
                raise
            await asyncio.sleep(wait)
    return await call()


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
def _as_vendor_error(url: str) -> Iterator[None]:
    """Names the host only: aiohttp's own messages can hold the URL, and with it a token."""
    try:
        yield
    except aiohttp.ClientConnectorError as error:
        raise _connection_error(error) from None
    except aiohttp.ConnectionTimeoutError:
        detail = f"{URL(url).host} accepted no connection within {CONNECT_SECONDS} seconds."
        raise VendorError("unavailable", detail, harmless=True) from None
    except aiohttp.WSServerHandshakeError as error:
        raise status_error(error.status, "no WebSocket was opened") from None
    except (aiohttp.InvalidURL, aiohttp.NonHttpUrlClientError, ValueError):
        detail = "The address or a header value is not valid."
        raise VendorError("unavailable", detail, harmless=True, final=True) from None
    except (aiohttp.ClientError, OSError) as error:
        detail = f"{URL(url).host} gave no HTTP answer ({type(error).__name__})."
        raise VendorError("unavailable", detail) from None


def _connection_error(error: aiohttp.ClientConnectorError) -> VendorError:
    final = False
    if isinstance(error, aiohttp.ClientSSLError):
        detail, final = f"No secure connection to {error.host}: {error.os_error}", True
    elif isinstance(error.os_error, _PrivateAddress):
        detail = f"{error.host} is a private address. To allow it, add it to CHATWEB_PRIVATE_HOSTS."
        final = True
    elif isinstance(error, aiohttp.ClientConnectorDNSError):
        detail = f"The host name {error.host} was not found."
    else:
        detail = f"Could not connect to {error.host} on port {error.port}. Is the server running?"
    return VendorError("unavailable", detail, harmless=True, final=final)
