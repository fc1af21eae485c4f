"""Keeps one struggling gateway from using up the process, and heeds its requests to wait."""

import asyncio
import contextlib
import time
from collections import Counter
from collections.abc import AsyncIterator

from chatweb.clients.models import Gateway
from chatweb.conf import conf
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import MAX_RETRY_WAIT_SECONDS

MAX_PAUSE_SECONDS = 60


class Throttle:
    def __init__(self) -> None:
        self._running: Counter[object] = Counter()
        self._paused_until: dict[object, float] = {}

    @contextlib.asynccontextmanager
    async def call(self, gateway: Gateway) -> AsyncIterator[None]:
        # Editing a gateway lifts its pause.
        key = gateway.pk, gateway.updated_at
        wait = self._paused_until.get(key, 0) - time.monotonic()
        if wait > MAX_RETRY_WAIT_SECONDS:
            detail = f"The vendor asked us to wait; calls resume in {wait:.0f} seconds."
            raise VendorError("busy", detail, harmless=True)
        if self._running[key] >= conf.CALLS_PER_GATEWAY:
            detail = f"{conf.CALLS_PER_GATEWAY} calls are running (CHATWEB_CALLS_PER_GATEWAY)."
            raise VendorError("busy", detail, harmless=True)
        self._running[key] += 1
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
            self._running[key] -= 1
