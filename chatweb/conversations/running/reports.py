"""What the owner learns about conversations: counts and the causes of failures."""

import contextlib
import logging
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple
from uuid import UUID

from django.db import Error, IntegrityError, transaction
from django.db.models import F, Model
from django.utils import timezone

from chatweb import database, metrics
from chatweb.clients.models import (
    ChatClient,
    DailyCount,
    DailyDocumentUse,
    DailyTokens,
    Gateway,
    GatewayFailure,
)
from chatweb.events.outputs import Usage
from chatweb.vendors.errors import VendorError

logger = logging.getLogger(__name__)


class _Row(NamedTuple):
    """Among those of one client and day."""

    model: type[Model]
    key: tuple[tuple[str, UUID], ...] = ()


_Amounts = defaultdict[_Row, Counter[str]]


class Reports:
    """Counts are kept in memory until `flush`, off the turn's path."""

    def __init__(self) -> None:
        self._counts: dict[tuple[UUID, date], _Amounts] = defaultdict(lambda: defaultdict(Counter))

    def count(self, client: ChatClient, day: date | None = None, **amounts: int) -> None:
        """Adds to fields of `DailyCount`, by default today's."""
        # PostgreSQL adds no boolean to a number.
        whole = {name: int(amount) for name, amount in amounts.items()}
        self._of(client, day)[_Row(DailyCount)].update(whole)

    def count_tokens(self, client: ChatClient, gateway: Gateway, usage: Usage) -> None:
        amounts = {"input_tokens": usage.input_tokens, "output_tokens": usage.output_tokens}
        for row in _Row(DailyCount), _Row(DailyTokens, (("gateway", gateway.pk),)):
            self._of(client)[row].update(amounts)

    def count_documents(self, client: ChatClient, documents: Iterable[str]) -> None:
        for document in set(documents):
            # An adapter may name what is no document of ours.
            with contextlib.suppress(ValueError):
                row = _Row(DailyDocumentUse, (("document", UUID(document)),))
                self._of(client)[row]["answers"] += 1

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
                for row, kept in amounts.items():
                    self._counts[key][row].update(kept)
                raise

    def _of(self, client: ChatClient, day: date | None = None) -> _Amounts:
        return self._counts[client.pk, day or timezone.now().date()]


@transaction.atomic
def _add(client_id: UUID, day: date, rows: _Amounts) -> None:
    # Two processes would otherwise lock the same rows in different orders.
    database.one_at_a_time(f"counts {client_id}")
    for (model, key), amounts in rows.items():
        table, names = model._default_manager, {"client_id": client_id, "day": day, **dict(key)}
        sums = {name: F(name) + amount for name, amount in amounts.items()}
        if not table.filter(**names).update(**sums):
            table.create(**names, **amounts)


def _was_just_noted(gateway_id: UUID, detail: str) -> bool:
    recent = timezone.now() - timedelta(minutes=10)
    noted = GatewayFailure.objects.filter(gateway=gateway_id, created_at__gt=recent)
    return noted.filter(detail=detail).exists()
