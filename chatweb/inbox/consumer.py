"""The socket that tells an open inbox when to look again. No chat text passes through it."""

import asyncio
import contextlib
from collections.abc import Collection
from importlib import import_module
from typing import Any, NamedTuple
from urllib.parse import urlsplit
from uuid import UUID

import msgspec
from channels.generic.websocket import AsyncWebsocketConsumer
from django.conf import settings
from django.contrib import auth
from django.http import HttpRequest, parse_cookie

from chatweb import database
from chatweb.conversations import access
from chatweb.conversations.hub import Ring, current_hub
from chatweb.conversations.models import Case

BEAT_SECONDS = 4
LOGGED_OUT, NO_ACCESS, TRY_AGAIN = 4401, 4403, 4000


class Watch(msgspec.Struct):
    """The page's only frame: the case that it shows."""

    case: UUID | None


class Grant(NamedTuple):
    clients: frozenset[UUID] = frozenset()
    # Of the watched case.
    conversation: UUID | None = None
    # The code to close with.
    refusal: int = 0


class InboxConsumer(AsyncWebsocketConsumer):
    # The hub holds one channel for the whole process.
    channel_layer_alias = ""

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        self._hub = await current_hub()
        self._grant = Grant()
        self._case: UUID | None = None
        self._rings: set[Ring] = set()
        self._wake = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._hub.bell.hearers.discard(self._hear)
            if self._task:
                self._task.cancel()

    async def connect(self) -> None:
        headers = {name: value.decode("latin-1") for name, value in self.scope["headers"]}
        key = parse_cookie(headers.get(b"cookie", "")).get(settings.SESSION_COOKIE_NAME)
        if not (key and _is_own(headers.get(b"origin", ""), headers.get(b"host", ""))):
            await self.close()
            return
        await self.accept()
        self._task = asyncio.create_task(self._serve(key))

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        with contextlib.suppress(msgspec.DecodeError):
            self._case = msgspec.json.decode(text_data or "", type=Watch).case
            self._wake.set()

    def _hear(self, rings: Collection[Ring]) -> None:
        clients, watched, _ = self._grant
        self._rings.update(
            ring
            for ring in rings
            if (ring.client in clients if ring.client else ring.conversation == watched)
        )
        if self._rings:
            self._wake.set()

    async def _serve(self, key: str) -> None:
        code = TRY_AGAIN
        # Whatever fails, be it the database, Redis or the socket, the page polls and comes back.
        with contextlib.suppress(Exception):
            code = await self._relay(key)
        self._hub.bell.hearers.discard(self._hear)
        with contextlib.suppress(Exception):
            await self.close(code)

    async def _relay(self, key: str) -> int:
        while True:
            before, case = self._grant, self._case
            self._grant = await database.read(_grant, key, case)
            if self._grant.refusal or before.clients - self._grant.clients:
                return self._grant.refusal or NO_ACCESS
            await self._hub.hear_rings(self._hear)
            await self._tell("beat")
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(BEAT_SECONDS):
                    while case == self._case:
                        await self._wake.wait()
                        self._wake.clear()
                        await self._pass_rings_on()

    async def _pass_rings_on(self) -> None:
        rings, self._rings = self._rings, set()
        if changed := {ring.conversation for ring in rings if ring.client}:
            await self._tell("changed", watched=self._grant.conversation in changed)
        if any(not ring.client for ring in rings):
            await self._tell("typing")

    async def _tell(self, kind: str, **more: object) -> None:
        await self.send(msgspec.json.encode({"type": kind, **more}).decode())


def _is_own(origin: str, host: str) -> bool:
    """Browsers send the cookie along with any site's socket."""
    with contextlib.suppress(ValueError):
        return origin in settings.CSRF_TRUSTED_ORIGINS or urlsplit(origin).netloc == host != ""
    return False


def _grant(key: str, case: UUID | None) -> Grant:
    """From the session anew each time, so that a logout or a new password counts."""
    request = HttpRequest()
    request.session = import_module(settings.SESSION_ENGINE).SessionStore(key)
    user = auth.get_user(request)
    if not user.is_authenticated:
        return Grant(refusal=LOGGED_OUT)
    if not access.may_answer(user):
        return Grant(refusal=NO_ACCESS)
    clients = frozenset(access.answered_by(user).values_list("pk", flat=True))
    watched = Case.objects.readable().filter(pk=case, client__in=clients).first() if case else None
    return Grant(clients, watched.conversation if watched else None)
