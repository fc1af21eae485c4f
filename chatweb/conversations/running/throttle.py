"""Keeps one struggling gateway from using up the process, and heeds its requests to wait."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator

from chatweb.clients.models import Gateway
from chatweb.conf import conf
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import MAX_RETRY_WAIT_SECONDS

from .tallies import Tallies

MAX_PAUSE_SECONDS = 60


class Throttle:
    def __init__(self, tallies: Tallies) -> None:
        self._tallies = tallies
        self._paused_until: dict[object, float] = {}

    @contextlib.asynccontextmanager
    async def call(self, gateway: Gateway) -> AsyncIterator[None]:
        # Editing a gateway lifts its pause.
        key = gateway.pk, gateway.updated_at
        wait = self._paused_until.get(key, 0) - time.monotonic()
        if wait > MAX_RETRY_WAIT_SECONDS:
            detail = f"The vendor asked us to wait; calls resume in {wait:.0f} seconds."
            raise VendorError("busy", detail, harmless=True)
        calls = f"calls {gateway.pk}"
        if not await self._tallies.take(calls, conf.CALLS_PER_GATEWAY):
            detail = f"{conf.CALLS_PER_GATEWAY:g} calls are running (CHATWEB_CALLS_PER_GATEWAY)."
            raise VendorError("busy", detail, harmless=True)
        try:
            if wait > 0:
                await asyncio.sleep(wait)
            yield
        except VendorError as error:
            if error.code == "busy" and error.retry_after:
                pause = min(error.retry_after, MAX_PAUSE_SECONDS)
                self._paused_until[key] = time.monotonic() + pause
            raise
        finally:
            self._tallies.give_back(calls)
