"""A report's tables, for a spreadsheet. An empty cell is what was not measured."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from .figures import Figures, Report, Scope, most_used
from .periods import Period

MOST_DOCUMENTS = 10_000

Rows = Iterator[Iterable[object]]
Column = Callable[[Figures], object]


def _count(name: str) -> Column:
    return lambda figures: figures[name]


def _newer_count(name: str) -> Column:
    return lambda figures: figures.measured(figures[name])


def _decimal(value: Decimal | float | None, places: int) -> str | None:
    return None if value is None else f"{value:.{places}f}"


COLUMNS: dict[str, Column] = {
    "conversations": _count("conversations"),
    "answered": lambda figures: figures.measured(figures.answered),
    "resolved_confirmed": _newer_count("confirmed"),
    "resolved_assumed": _newer_count("assumed"),
    "answered_rated_bad": _newer_count("disliked"),
    "unanswered": _newer_count("left_unanswered"),
    "handed_over": _newer_count("handed_over"),
    "outcome_not_recorded": lambda figures: figures.without_outcome,
    "messages": _count("messages"),
    "found_nothing": _count("unanswered"),
    "errors": _count("errors"),
    "answered_by_fallback": _count("fallbacks"),
    "good_thumbs_and_ratings": _count("good_ratings"),
    "bad_thumbs_and_ratings": _count("bad_ratings"),
    "thumbs_up": _newer_count("thumbs_up"),
    "thumbs_down": _newer_count("thumbs_down"),
    "good_ratings": _newer_count("good_chats"),
    "bad_ratings": _newer_count("bad_chats"),
    "comments": _count("comments"),
    "seconds_to_first_word": lambda figures: _decimal(figures.seconds_to_first_word, 3),
    "requests_for_a_person": _newer_count("person_requests"),
    "requests_answered": _newer_count("person_replies"),
    "seconds_to_a_person": lambda figures: _decimal(figures.seconds_to_a_person, 1),
    "tokens_in": _count("input_tokens"),
    "tokens_out": _count("output_tokens"),
    "tokens_without_price": lambda figures: figures.unpriced_tokens,
}


def days(scope: Scope) -> Rows:
    report = Report(scope)
    currencies = sorted(report.total.costs)
    yield "day", "chat", *COLUMNS, *(f"cost_{currency}" for currency in currencies)
    for day in scope.period.dates():
        figures = report.of(Period(day, day))
        costs = (_decimal(figures.cost(currency), 6) for currency in currencies)
        yield day, scope.client or "All chats", *(of(figures) for of in COLUMNS.values()), *costs


def costs(scope: Scope) -> Rows:
    yield "gateway", "tokens_in", "tokens_out", "price_in", "price_out", "cost", "currency"
    for spent in Report(scope).spending:
        tokens = spent.input_tokens, spent.output_tokens
        if gateway := spent.gateway:
            amounts = (
                _decimal(a, 6) for a in (gateway.input_price, gateway.output_price, spent.cost)
            )
            yield gateway.name, *tokens, *amounts, gateway.currency
        else:
            yield "Earlier or deleted gateways", *tokens, None, None, None, None


def documents(scope: Scope) -> Rows:
    yield "id", "document", "collection", "address", "answers"
    for id, document, answers in most_used(scope, MOST_DOCUMENTS):
        if document:
            yield id, document.name, document.collection.name, document.url, answers
        else:
            yield id, "A deleted document", None, None, answers
