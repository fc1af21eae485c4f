"""The last days of a client's counts, shaped for bar charts."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.utils import timezone

from chatweb.clients.models import ChatClient, DailyCount

DAYS = 30

Days = list[DailyCount]


def _total(*fields: str) -> Callable[[Days], float]:
    return lambda days: sum(getattr(day, field) for day in days for field in fields)


def _ratio(
    part: Callable[[Days], float], whole: Callable[[Days], float]
) -> Callable[[Days], float | None]:
    return lambda days: part(days) / whole(days) if whole(days) > 0 else None


_ratings = _total("good_ratings", "bad_ratings")

# A title, the measure over some days, and how to write it.
MEASURES: list[tuple[str, Callable[[Days], float | None], str]] = [
    ("Conversations", _total("conversations"), "{:,}"),
    ("Messages", _total("messages"), "{:,}"),
    ("Unanswered", _total("unanswered"), "{:,}"),
    ("Errors", _total("errors"), "{:,}"),
    ("Answered by the fallback", _total("fallbacks"), "{:,}"),
    ("Time to first word", _ratio(_total("reply_milliseconds"), _total("replies")), "{:,.0f} ms"),
    ("Good ratings", _ratio(_total("good_ratings"), _ratings), "{:.0%}"),
    ("Tokens", _total("input_tokens", "output_tokens"), "{:,}"),
]


def activity(client: ChatClient) -> list[dict[str, Any]]:
    dates = [timezone.now().date() - timedelta(days=ago) for ago in reversed(range(DAYS))]
    stored = {row.day: row for row in client.daily_counts.filter(day__gte=dates[0])}
    days = [stored.get(date) or DailyCount(day=date) for date in dates]
    notes = {
        "Good ratings": f"of {_ratings(days):,}; {_total('comments')(days):,} with a comment",
        "Tokens": f"{_total('input_tokens')(days):,} in, {_total('output_tokens')(days):,} out",
    }
    charts = []
    for title, measure, pattern in MEASURES:
        if title.endswith("fallback") and not (client.fallback_gateway_id or measure(days)):
            continue
        values = [measure([day]) for day in days]
        top = max(value or 0 for value in values) or 1
        bars = [
            {
                "day": date,
                "text": _write(value, pattern),
                "height": max(round(100 * (value or 0) / top), 0),
            }
            for date, value in zip(dates, values, strict=True)
        ]
        total = _write(measure(days), pattern)
        charts.append({"title": title, "total": total, "note": notes.get(title, ""), "bars": bars})
    return charts


def _write(value: float | None, pattern: str) -> str:
    return "none" if value is None else pattern.format(value)
