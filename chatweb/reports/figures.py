"""The stored counts, added up."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, get_args
from uuid import UUID

from django.db.models import BigIntegerField, Model, QuerySet, Sum

from chatweb.clients.models import ChatClient, DailyCount, DailyDocumentUse, DailyTokens, Gateway
from chatweb.conversations.rules.outcomes import Heap
from chatweb.knowledge.models import Document

from .periods import Period

HEAPS: tuple[str, ...] = get_args(Heap)
_COUNTS = [f.name for f in DailyCount._meta.fields if type(f) is BigIntegerField]


class Scope(NamedTuple):
    # None stands for all.
    client: ChatClient | None
    period: Period

    def rows(self, model: type[Model]) -> QuerySet[Any]:
        rows = model._default_manager.filter(day__range=self.period)
        return rows.filter(client=self.client) if self.client else rows


@dataclass
class Figures:
    """Of some days. None is what was not measured, or has nothing to be measured on."""

    counts: Counter[str] = field(default_factory=Counter)
    # By currency. Amounts in different ones are never added.
    costs: dict[str, Decimal] = field(default_factory=dict)

    def __getitem__(self, name: str) -> int:
        return self.counts[name]

    def add_cost(self, currency: str, amount: Decimal) -> None:
        self.costs[currency] = self.costs.get(currency, Decimal()) + amount

    @classmethod
    def total(cls, parts: Iterable["Figures"]) -> "Figures":
        whole = cls()
        for part in parts:
            whole.counts.update(part.counts)
            for currency, amount in part.costs.items():
                whole.add_cost(currency, amount)
        return whole

    @property
    def with_outcome(self) -> int:
        return sum(self[heap] for heap in HEAPS)

    @property
    def without_outcome(self) -> int:
        """Conversations from before outcomes were kept."""
        return max(self["conversations"] - self.with_outcome, 0)

    @property
    def answered(self) -> int:
        return self["confirmed"] + self["assumed"] + self["disliked"]

    def measured(self, value: int) -> int | None:
        """For a count that came with the outcomes: earlier days have no 0 of it."""
        return None if not value and self["conversations"] and not self.with_outcome else value

    def share(self, conversations: int) -> float | None:
        return _ratio(conversations, self.with_outcome)

    @property
    def good_share(self) -> float | None:
        return _ratio(self["good_ratings"], self["good_ratings"] + self["bad_ratings"])

    @property
    def seconds_to_first_word(self) -> float | None:
        return _ratio(self["reply_milliseconds"] / 1000, self["replies"])

    @property
    def seconds_to_a_person(self) -> float | None:
        return _ratio(self["person_milliseconds"] / 1000, self["person_replies"])

    @property
    def tokens(self) -> int:
        return self["input_tokens"] + self["output_tokens"]

    @property
    def unpriced_tokens(self) -> int:
        return max(self.tokens - self["priced_tokens"], 0)

    def cost(self, currency: str) -> Decimal | None:
        """Of the tokens that have a price."""
        return self.costs.get(currency, None if self.unpriced_tokens else Decimal())


@dataclass
class Spending:
    # None for tokens of a deleted gateway, or from before they were counted by gateway.
    gateway: Gateway | None
    input_tokens: int = 0
    output_tokens: int = 0

    @property
    def cost(self) -> Decimal | None:
        gateway = self.gateway
        if not gateway or gateway.input_price is None or gateway.output_price is None:
            return None
        reading, writing = gateway.input_price, gateway.output_price
        return (self.input_tokens * reading + self.output_tokens * writing) / 1_000_000


class DocumentUse(NamedTuple):
    id: UUID
    # None once it is deleted.
    document: Document | None
    answers: int


class Report:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._days: defaultdict[date, Figures] = defaultdict(Figures)
        for day, *sums in _sums(scope.rows(DailyCount), ["day"], _COUNTS):
            # A process that is killed loses its last additions, and these may be taken off later.
            positive = (max(amount, 0) for amount in sums)
            self._days[day].counts.update(dict(zip(_COUNTS, positive, strict=True)))
        self.spending = self._price_tokens()
        self.total = self.of(scope.period)
        rest = Spending(
            None,
            self.total["input_tokens"] - sum(part.input_tokens for part in self.spending),
            self.total["output_tokens"] - sum(part.output_tokens for part in self.spending),
        )
        if rest.input_tokens > 0 or rest.output_tokens > 0:
            self.spending.append(rest)

    def of(self, period: Period) -> Figures:
        return Figures.total(self._days[day] for day in period.dates() if day in self._days)

    def _price_tokens(self) -> list[Spending]:
        rows, fields = self.scope.rows(DailyTokens), ["input_tokens", "output_tokens"]
        gateways = Gateway.objects.filter(pk__in=rows.values("gateway"))
        spending = {gateway.pk: Spending(gateway) for gateway in gateways}
        for day, gateway, read, written in _sums(rows, ["day", "gateway"], fields):
            if (whole := spending.get(gateway)) and whole.gateway:
                whole.input_tokens += read
                whole.output_tokens += written
                if (cost := Spending(whole.gateway, read, written).cost) is not None:
                    self._days[day].add_cost(whole.gateway.currency, cost)
                    self._days[day].counts["priced_tokens"] += read + written
        return list(spending.values())


def most_used(scope: Scope, limit: int) -> list[DocumentUse]:
    uses = _sums(scope.rows(DailyDocumentUse), ["document"], ["answers"])
    top = list(uses.order_by("-sum_answers", "document")[:limit])
    documents = Document.objects.select_related("collection").defer("text")
    found = documents.in_bulk([id for id, _ in top])
    return [DocumentUse(id, found.get(id), answers) for id, answers in top]


def _sums(rows: QuerySet[Any], by: list[str], fields: list[str]) -> QuerySet[Any, Any]:
    sums = {f"sum_{name}": Sum(name) for name in fields}
    grouped: QuerySet[Any, Any] = rows.values(*by).annotate(**sums)
    return grouped.values_list(*by, *sums)


def _ratio(part: float, whole: int) -> float | None:
    return part / whole if whole else None
