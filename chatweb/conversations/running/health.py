"""Rests a failing gateway for the clients that have a fallback, and probes it. In this process."""

import asyncio
import contextlib
import time
from dataclasses import dataclass

from chatweb.clients.connection import new_context, only_vendor_errors, open_adapter
from chatweb.clients.models import Gateway
from chatweb.conversations.tasks import Tasks
from chatweb.vendors.base import Adapter
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http

from .reports import Reports

FAILURES_IN_A_ROW = 3
FIRST_REST_SECONDS = 10
LONGEST_REST_SECONDS = 300


@dataclass
class _Record:
    fingerprint: tuple[object, ...]
    failures: int = 0
    # 0 while it is not rested.
    rest: float = 0
    until: float = 0


class Health:
    def __init__(self, http: Http, tasks: Tasks, reports: Reports) -> None:
        self._http, self._tasks, self._reports = http, tasks, reports
        self._records: dict[object, _Record] = {}

    def is_resting(self, gateway: Gateway) -> bool:
        """When the rest is over, this starts the probe. No visitor waits for that."""
        record = self._record(gateway)
        if not (record and record.rest):
            return False
        if time.monotonic() >= record.until:
            if not gateway.adapter or gateway.adapter.check is Adapter.check:
                return False  # it has no test, so turns are its probe
            record.until = float("inf")
            self._tasks.start(self._probe(gateway, record))
        return True

    async def failed(self, gateway: Gateway, error: VendorError) -> None:
        record = self._record(gateway) or _Record(gateway.fingerprint)
        self._records[gateway.pk] = record
        record.failures += 1
        # One time-out has cost a visitor enough.
        tripped = record.failures >= FAILURES_IN_A_ROW or error.code == "timeout"
        if tripped and time.monotonic() >= record.until:
            first = not record.rest
            _rest(record)
            if first:
                note = "It is rested. Fallback gateways answer until a probe of it works."
                await self._reports.record(gateway, note)

    async def worked(self, gateway: Gateway) -> None:
        if (record := self._records.pop(gateway.pk, None)) and record.rest:
            await self._reports.record(gateway, "It works again, and is no longer rested.")

    def try_again(self, gateway: Gateway) -> None:
        """Its fallback has failed too, so nothing is gained by resting it."""
        self._records.pop(gateway.pk, None)

    def _record(self, gateway: Gateway) -> _Record | None:
        """Editing a gateway ends its rest."""
        record = self._records.get(gateway.pk)
        return record if record and record.fingerprint == gateway.fingerprint else None

    async def _probe(self, gateway: Gateway, record: _Record) -> None:
        try:
            with contextlib.suppress(VendorError), only_vendor_errors(gateway, None):
                adapter = open_adapter(gateway, new_context(self._http))
                try:
                    await asyncio.wait_for(adapter.check(), adapter.timeout)
                finally:
                    await adapter.close()
                await self.worked(gateway)
        finally:
            _rest(record)


def _rest(record: _Record) -> None:
    record.rest = min(2 * record.rest or FIRST_REST_SECONDS, LONGEST_REST_SECONDS)
    record.until = time.monotonic() + record.rest
