"""What the owner learns about conversations: counts and the causes of failures."""

import contextlib
import logging
from collections import Counter, defaultdict
from datetime import date, timedelta
from uuid import UUID

from django.db import Error, IntegrityError, transaction
from django.db.models import F
from django.utils import timezone

from chatweb import database, metrics
from chatweb.clients.models import ChatClient, DailyCount, Gateway, GatewayFailure
from chatweb.vendors.errors import VendorError

logger = logging.getLogger(__name__)


class Reports:
    def __init__(self) -> None:
        self._counts: defaultdict[tuple[UUID, date], Counter[str]] = defaultdict(Counter)

    def count(self, client: ChatClient, **amounts: int) -> None:
        """Adds to fields of `DailyCount`. Kept in memory until `flush`, off the turn's path."""
        # PostgreSQL adds no boolean to a number.
        whole = {name: int(amount) for name, amount in amounts.items()}
        self._counts[client.pk, timezone.now().date()].update(whole)

    async def failure(self, client: ChatClient, gateway: Gateway, error: VendorError) -> None:
        code, detail = error.code, error.safe_detail
        self.count(client, errors=1)
        metrics.vendor_errors.labels(gateway.vendor, code).inc()
        facts = {"gateway": gateway.pk, "client": client.pk, "vendor": gateway.vendor, "code": code}
        logger.warning("Gateway %r failed: %s", gateway.name, detail, extra={"facts": facts})
        await self.record(gateway, detail)

    async def record(self, gateway: Gateway, detail: str) -> None:
        """On the gateway's page."""
        with contextlib.suppress(Error):
            await database.write(GatewayFailure.record, gateway.pk, detail)

    async def note(self, gateway: Gateway, detail: str) -> None:
        """Like `record`, for a trouble that may last, and must not push the failures off it."""
        with contextlib.suppress(Error):
            if not await database.read(_was_just_noted, gateway.pk, detail):
                await self.record(gateway, detail)

    async def flush(self) -> None:
        for key in list(self._counts):
            amounts = self._counts.pop(key)
            try:
                await database.write_lightly(_add, *key, amounts)
            except IntegrityError:
                continue  # the client has been deleted
            except Error:
                self._counts[key].update(amounts)
                raise


@transaction.atomic
def _add(client_id: UUID, day: date, amounts: Counter[str]) -> None:
    row, _ = DailyCount.objects.get_or_create(client_id=client_id, day=day)
    sums = {name: F(name) + amount for name, amount in amounts.items()}
    DailyCount.objects.filter(pk=row.pk).update(**sums)


def _was_just_noted(gateway_id: UUID, detail: str) -> bool:
    recent = timezone.now() - timedelta(minutes=10)
    noted = GatewayFailure.objects.filter(gateway=gateway_id, created_at__gt=recent)
    return noted.filter(detail=detail).exists()
