"""One thread's socket: a fresh address for each connect, pings, and delivery receipts."""

import asyncio
import contextlib
import time
import uuid
from typing import Any

import aiohttp
import msgspec
from yarl import URL

from chatweb.vendors import loose
from chatweb.vendors.base import Context
from chatweb.vendors.errors import VendorError, reported_error
from chatweb.vendors.loose import Json
from chatweb.vendors.settings import endpoint

from .settings import FlowSettings, FlowState

# Frames sent right at opening get lost, according to the vendor's SDK.
SETTLE_SECONDS = 0.05
MIN_PONG_SECONDS = 5
MAX_UNREAD_FRAMES = 200
RECEIPTS = ("message.delivered", "activities.delivered")

Socket = aiohttp.ClientWebSocketResponse[Any]


class Connection:
    def __init__(self, settings: FlowSettings, state: FlowState, context: Context) -> None:
        # Frames, and errors that belong to no send, in order of arrival.
        self.inbox: asyncio.Queue[Json | VendorError] = asyncio.Queue()
        self._settings, self._state, self._context = settings, state, context
        self._socket: Socket | None = None
        self._reader: asyncio.Task[None] | None = None
        self._opening = asyncio.Lock()
        self._unconfirmed: dict[str, asyncio.Future[VendorError | None]] = {}
        self._trace_id = 0
        self._ended_by = VendorError("interrupted", "The socket to Flow.ai was closed.")

    async def open(self) -> Socket:
        async with self._opening:
            if self._socket is None:
                origin = self._settings.origin or self._context.public_url or "http://localhost"
                socket = await self._context.http.websocket(await self._address(), origin=origin)
                self._socket, self._reader = socket, asyncio.create_task(self._run(socket))
                self._forget_errors()
                await asyncio.sleep(SETTLE_SECONDS)
                return socket
            return self._socket

    async def deliver(self, payload: Json) -> None:
        """Returns at the receipt. Never sends twice: the vendor does not de-duplicate."""
        socket = await self.open()
        self._trace_id = max(self._trace_id + 1, int(time.time() * 1000))
        trace = str(self._trace_id)
        nonce = {"nonce": self._state.secret} if self._state.secret else {}
        payload = {**payload, "threadId": self._state.thread_id, "traceId": self._trace_id, **nonce}
        receipt = self._unconfirmed[trace] = asyncio.get_running_loop().create_future()
        try:
            if self._socket is not socket:
                raise self._ended_by
            await _send(socket, {"type": "message.send", "payload": payload})
            if error := await receipt:
                raise error
        finally:
            del self._unconfirmed[trace]

    async def tell(self, kind: str, payload: Json) -> None:
        """A frame that is not worth opening a socket for."""
        if self._socket:
            await _send(self._socket, {"type": kind, "payload": payload})

    async def close(self) -> None:
        if reader := self._reader:
            reader.cancel()
            await asyncio.wait([reader])

    async def confirm_open(self) -> None:
        """A bad client id shows only after the socket has opened."""
        await self.open()
        await self.tell("ping", {})
        if isinstance(answer := await self.inbox.get(), VendorError):
            raise answer

    async def _address(self) -> str:
        """The vendor's page passes the ids in the query and its SDK in headers, so we do both."""
        client_id, session_id = self._settings.client_id, str(uuid.uuid4())
        url = URL(endpoint(self._settings.base_address, "socket.info"))
        headers = {
            "x-flowai-clientid": client_id,
            "x-flowai-sessionid": session_id,
            "x-flowai-threadid": self._state.thread_id,
            **({"x-flowai-secret": self._state.secret} if self._state.secret else {}),
        }
        address = str(url.update_query(clientId=client_id, sessionId=session_id))
        async with await self._context.http.request("GET", address, headers=headers) as response:
            if not response.ok:
                error = await response.error()
                error.final |= error.status == 500  # as the vendor's SDK has it
                raise self._without_secret(error)
            answer = await response.json()
        payload = loose.mapping(answer.get("payload"))
        if answer.get("status") != "ok" or not loose.text(payload.get("endpoint")):
            said = loose.excerpt(loose.text(payload.get("message")))
            raise self._without_secret(reported_error("Flow.ai gave no socket", said))
        self._state.secret = loose.text(answer.get("secret")) or self._state.secret
        return loose.text(payload["endpoint"])

    async def _run(self, socket: Socket) -> None:
        pinger = asyncio.create_task(self._ping(socket))
        try:
            self._ended_by = await self._read(socket)
            self.inbox.put_nowait(self._ended_by)
        finally:
            self._socket = None
            pinger.cancel()
            for receipt in self._unconfirmed.values():
                if not receipt.done():
                    receipt.set_result(self._ended_by)
            await socket.close()

    async def _ping(self, socket: Socket) -> None:
        with contextlib.suppress(VendorError):
            while True:
                await asyncio.sleep(self._settings.ping_seconds)
                await _send(socket, {"type": "ping"})

    async def _read(self, socket: Socket) -> VendorError:
        """Returns what ended the socket."""
        interval = self._settings.ping_seconds
        while self.inbox.qsize() < MAX_UNREAD_FRAMES:
            try:
                message = await socket.receive(interval + max(interval, MIN_PONG_SECONDS))
            except TimeoutError:
                return VendorError("timeout", "Flow.ai stopped answering pings.")
            if message.type is aiohttp.WSMsgType.ERROR:
                oversize = getattr(message.data, "code", 0) == aiohttp.WSCloseCode.MESSAGE_TOO_BIG
                return VendorError("too_long" if oversize else "bad_reply", "A frame was unusable.")
            if message.type not in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
                reason = loose.excerpt(message.extra or "")
                final = reason == "connection failed"
                ours = "Flow.ai refused the connection" if final else "Flow.ai closed the socket"
                return self._without_secret(
                    VendorError("interrupted", f"{ours}: {reason}", final=final)
                )
            if not message.data:
                return VendorError("unavailable", "Flow.ai refused the client ID.", final=True)
            try:
                self._dispatch(loose.mapping(loose.parse(message.data)))
            except VendorError as error:
                self._fail_oldest(self._without_secret(error))
        return VendorError("too_long", "Flow.ai sent frames faster than they could be shown.")

    def _dispatch(self, frame: Json) -> None:
        kind, payload = frame.get("type"), loose.mapping(frame.get("payload"))
        if kind == "error":
            said = loose.excerpt(loose.text(frame.get("message") or payload.get("message")))
            raise reported_error("Flow.ai reported an error", said)
        if kind == "secret.generated":
            secret = loose.mapping(frame.get("message")).get("secret")
            self._state.secret = loose.text(secret) or self._state.secret
        elif kind in RECEIPTS:
            trace = loose.text(payload.get("traceId"))
            receipt = self._unconfirmed.get(trace) if trace else self._oldest()
            if receipt and not receipt.done():
                receipt.set_result(None)
        self.inbox.put_nowait(frame)

    def _fail_oldest(self, error: VendorError) -> None:
        """Errors name no message. The socket stays."""
        if receipt := self._oldest():
            receipt.set_result(error)
        else:
            self.inbox.put_nowait(error)

    def _oldest(self) -> asyncio.Future[VendorError | None] | None:
        return next((r for r in self._unconfirmed.values() if not r.done()), None)

    def _forget_errors(self) -> None:
        """What ended an earlier socket must not be held against this one."""
        for item in [self.inbox.get_nowait() for _ in range(self.inbox.qsize())]:
            if not isinstance(item, VendorError):
                self.inbox.put_nowait(item)

    def _without_secret(self, error: VendorError) -> VendorError:
        if self._state.secret:
            error.detail = error.detail.replace(self._state.secret, "[secret]")
        return error


async def _send(socket: Socket, frame: Json) -> None:
    try:
        await socket.send_str(msgspec.json.encode(frame).decode())
    except (aiohttp.ClientError, OSError):
        raise VendorError("interrupted", "The socket to Flow.ai broke while sending.") from None
