"""JSON-RPC with one server, in either era of the protocol."""

import asyncio
import base64
import contextlib
import itertools
import re
from collections.abc import Mapping

from chatweb.vendors import loose
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http, Response
from chatweb.vendors.loose import Json

# Without a handshake or sessions.
MODERN = "2026-07-28"
WITH_HANDSHAKE = ("2025-11-25", "2025-06-18", "2025-03-26", "2024-11-05")
CLOSE_SECONDS = 2

_CLIENT = {"name": "chatweb", "version": "1"}
_MODERN_META = {
    "io.modelcontextprotocol/protocolVersion": MODERN,
    "io.modelcontextprotocol/clientCapabilities": {},
    "io.modelcontextprotocol/clientInfo": _CLIENT,
}
_PLAIN = re.compile(r"(?!=\?base64\?)(?:[!-~](?:[ -~]*[!-~])?)?")


class Refusal(VendorError):
    """A JSON-RPC error."""

    def __init__(self, error: Json) -> None:
        self.said = loose.text(error.get("message"))[:2000]
        self.number = int(loose.number(error.get("code")) or 0)
        super().__init__("unavailable", f"The server answered error {self.number}: {self.said}")


class Connection:
    def __init__(self, http: Http, url: str, headers: Mapping[str, str], version: str = "") -> None:
        """`version` is what an earlier connection agreed on, if there was one."""
        self.version = version
        self._http, self._url = http, url
        self._headers = {name: v for name, v in headers.items() if name.lower() != "accept"}
        self._session = ""
        self._is_open = version == MODERN
        self._opening = asyncio.Lock()
        self._ids = itertools.count(1)

    async def open(self) -> None:
        async with self._opening:
            if self._is_open:
                return
            if not self.version and await self._is_modern():
                self.version = MODERN
            else:
                await self._shake_hands()
            self._is_open = True

    async def ask(
        self, method: str, params: Json, routing: Mapping[str, str] | None = None
    ) -> Json:
        """Sends it again only after the server has said that it does not know the session.

        `routing` are the headers in which the modern era repeats parts of `params`.
        """
        await self.open()
        if self.version == MODERN:
            return await self._ask_modern(method, params, routing or {})
        headers, session = self._session_headers(), self._session
        try:
            return await self._exchange(method, params, headers)
        except VendorError as error:
            if not (session and _is_expiry(error)):
                raise
        if self._session == session:
            self._is_open = False
        await self.open()
        return await self._exchange(method, params, self._session_headers())

    async def aclose(self) -> None:
        if self._session:
            headers = self._headers | self._session_headers()
            self._session, self._is_open = "", False
            with contextlib.suppress(VendorError, TimeoutError):
                async with (
                    asyncio.timeout(CLOSE_SECONDS),
                    await self._http.request("DELETE", self._url, headers=headers),
                ):
                    pass

    async def _is_modern(self) -> bool:
        try:
            versions = (await self._ask_modern("server/discover", {}, {})).get("supportedVersions")
        except VendorError as error:
            # Older servers refuse this in many ways, and the handshake names any real cause.
            if error.harmless and not error.status:
                raise
            return False
        return isinstance(versions, list) and MODERN in versions

    async def _ask_modern(self, method: str, params: Json, routing: Mapping[str, str]) -> Json:
        headers = {name: _as_header(value) for name, value in routing.items()}
        headers |= {"MCP-Protocol-Version": MODERN, "Mcp-Method": method}
        meta = params.get("_meta", {}) | _MODERN_META
        return await self._exchange(method, params | {"_meta": meta}, headers)

    async def _shake_hands(self) -> None:
        self._session = ""
        hello = {"protocolVersion": WITH_HANDSHAKE[0], "capabilities": {}, "clientInfo": _CLIENT}
        try:
            version = (await self._exchange("initialize", hello, {})).get("protocolVersion")
        except VendorError as error:
            if error.status == 405:
                detail = (
                    "The address does not speak Streamable HTTP (HTTP 405). Try /mcp, not /sse."
                )
                raise VendorError("unavailable", detail, harmless=True, final=True) from None
            raise
        if version not in WITH_HANDSHAKE:
            raise VendorError("bad_reply", "The server speaks no version of MCP that we know.")
        self.version = version
        await self._tell({"method": "notifications/initialized"})

    def _session_headers(self) -> dict[str, str]:
        session = {"Mcp-Session-Id": self._session} if self._session else {}
        return {"MCP-Protocol-Version": self.version, **session}

    async def _post(self, message: Json, headers: Mapping[str, str]) -> Response:
        headers = {**self._headers, **headers, "Accept": "application/json, text/event-stream"}
        return await self._http.post(self._url, {"jsonrpc": "2.0", **message}, headers=headers)

    async def _tell(self, message: Json) -> None:
        try:
            async with await self._post(message, self._session_headers()):
                pass
        except VendorError as error:
            # Without its status: a 404 in the middle of a call must not have the call sent again.
            raise VendorError(error.code, error.detail) from None

    async def _exchange(self, method: str, params: Json, headers: Mapping[str, str]) -> Json:
        number = next(self._ids)
        request = {"id": number, "method": method, "params": params}
        async with await self._post(request, headers) as response:
            if method == "initialize":
                self._session = response.headers.get("Mcp-Session-Id", "")
            async for value in response.values():
                message = loose.mapping(value)
                if "method" in message:
                    await self._answer(message)
                elif message.get("error") and message.get("id") in (number, None):
                    raise Refusal(loose.mapping(message["error"]))
                elif loose.text(message.get("id")) == str(number):
                    return loose.mapping(message.get("result"))
        raise VendorError("bad_reply", "The reply held no JSON-RPC result. Is this an MCP server?")

    async def _answer(self, request: Json) -> None:
        """A server would wait for an answer to its own request. We offer it nothing."""
        if "id" in request:
            unknown = {"error": {"code": -32601, "message": "Method not found"}}
            answer: Json = {"result": {}} if request["method"] == "ping" else unknown
            await self._tell({"id": request["id"], **answer})


def _is_expiry(error: VendorError) -> bool:
    """The protocol says 404. Servers made from the TypeScript SDK's example say 400."""
    words = re.search(r"(?i)(?:no valid|invalid|unknown|missing) session", error.detail)
    return error.status == 404 or (error.status == 400 and bool(words))


def _as_header(value: str) -> str:
    if _PLAIN.fullmatch(value):
        return value
    return f"=?base64?{base64.b64encode(value.encode()).decode()}?="
