"""Receives what a vendor says unprompted, and reconnects when that fails."""

import asyncio
import contextlib
import random
import time

from chatweb.conversations.tasks import Tasks
from chatweb.events.outputs import Status
from chatweb.vendors.base import Outputs
from chatweb.vendors.errors import VendorError

from .responder import Responder
from .writer import MAX_REPLY_BYTES

MAX_BACKOFF_SECONDS = 20
# A listener has no turn to bound it, so it gets one reply's worth of bytes in this time.
BUDGET_SECONDS = 60


class Listener:
    def __init__(self, responder: Responder, resume: bool, tasks: Tasks) -> None:
        self._responder = responder
        self._adapter = responder.adapter
        self._writer = responder.writer()
        self._budget_since = time.monotonic()
        self._nudged = asyncio.Event()
        self.gave_up = False
        self.task = tasks.start(self._run(resume))

    def nudge(self) -> None:
        """Cuts a backoff short, because a turn has just reached the vendor."""
        self._nudged.set()

    async def _run(self, resume: bool) -> None:
        failures = 0
        try:
            if resume:
                await self._attempt(self._resume(), report=True)
            while self._adapter.listening:
                began = time.monotonic()
                error = await self._attempt(self._adapter.listen(), report=not failures)
                if error and error.final:
                    self.gave_up = True
                    return
                lasted = time.monotonic() - began > MAX_BACKOFF_SECONDS
                failures = 0 if not error else 1 if lasted else failures + 1
                await (self._back_off(failures, error) if error else asyncio.sleep(0))
        finally:
            self._writer.write(Status(typing=False))

    async def _resume(self) -> Outputs:
        async with asyncio.timeout(self._adapter.timeout), self._responder.throttled():
            async for output in self._adapter.resume():
                yield output

    async def _attempt(self, outputs: Outputs, report: bool) -> VendorError | None:
        try:
            with self._responder.guard():
                async with contextlib.aclosing(outputs):
                    async for output in outputs:
                        if time.monotonic() - self._budget_since > BUDGET_SECONDS:
                            self._budget_since = time.monotonic()
                            self._writer.budget = MAX_REPLY_BYTES
                        self._writer.write(output)
        except VendorError as error:
            self._writer.end_message("interrupted")
            if report or error.final:
                await self._responder.report(error)
            return error
        finally:
            self._writer.end_message()
        return None

    async def _back_off(self, failures: int, error: VendorError) -> None:
        wait = min(2 ** min(failures, 10) / 2, MAX_BACKOFF_SECONDS)
        wait = max(wait * random.uniform(0.75, 1.25), error.retry_after or 0)  # noqa: S311
        self._nudged.clear()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._nudged.wait(), wait)
