"""When staff are there: lines such as "Mon-Fri 9:00-12:00, 13:00-17:00" and "12-25 closed"."""

import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from django.core.exceptions import ValidationError

from chatweb.events.messages import Away

MAX_LINES = 200
DAYS_AHEAD = 400
WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]

_DATE = r"(?:\d{4}-)?\d\d-\d\d"
_LINE = re.compile(rf"({_DATE}(?: ?(?:to|\.\.) ?{_DATE})?|[a-z][a-z ,-]*?):? (closed|off|\d.*)")
_SPAN = re.compile(r"(\d\d?)(?:[:.]([0-5]\d))? ?- ?(\d\d?)(?:[:.]([0-5]\d))?")
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_DAY = timedelta(days=1)
# Stands for any year, and has a 29 February.
_EVERY_YEAR = 4

# From the day's midnight. A night shift ends after the next.
Span = tuple[timedelta, timedelta]


@dataclass
class Hours:
    weekly: dict[int, list[Span]] = field(default_factory=dict)
    dated: dict[date, list[Span]] = field(default_factory=dict)

    def away(self, now: datetime, zone: tzinfo) -> Away | None:
        """The closed time that `now` lies in, or else the next."""
        if not (self.weekly or self.dated):
            return None
        covered = now
        for start, end in self._openings(now.astimezone(zone).date() - _DAY, zone):
            if start > covered:
                return Away(covered, start)
            covered = max(covered, end)
        return Away(covered) if covered - now < (DAYS_AHEAD - 7) * _DAY else None

    def _openings(self, first: date, zone: tzinfo) -> Iterator[tuple[datetime, datetime]]:
        for day in (first + ahead * _DAY for ahead in range(DAYS_AHEAD)):
            midnight = datetime.combine(day, time(), zone)
            for start, end in sorted(self._spans_on(day)):
                yield (midnight + start).astimezone(UTC), (midnight + end).astimezone(UTC)

    def _spans_on(self, day: date) -> list[Span]:
        for key in (day, day.replace(year=_EVERY_YEAR)):
            if key in self.dated:
                return self.dated[key]
        # Where only closed days are named, all others are open.
        otherwise = [] if any(self.weekly.values()) else [(timedelta(), _DAY)]
        return self.weekly.get(day.weekday(), otherwise)


def parse(lines: Sequence[str]) -> Hours:
    """Raises ValidationError, which names the line."""
    return _parse(tuple(lines))


def validate(lines: list[str]) -> None:
    if len(lines) > MAX_LINES:
        raise ValidationError(f"Office hours have at most {MAX_LINES} lines.")
    parse(lines)


@functools.lru_cache(maxsize=256)
def _parse(lines: tuple[str, ...]) -> Hours:
    hours = Hours()
    for line in filter(str.strip, lines):
        try:
            _add(hours, " ".join(_DASHES.sub("-", line).lower().split()))
        except ValueError as error:
            raise ValidationError(f"“{line}”: {error}") from None
    return hours


def _add(hours: Hours, line: str) -> None:
    if not (match := _LINE.fullmatch(line)):
        raise ValueError("write it like “Mon-Fri 9:00-12:00, 13:00-17:00” or “12-25 closed”.")
    days, times = match.groups()
    spans = [_span(part) for part in re.split(" ?[,;] ?", times)] if times[0].isdigit() else []
    if days[0].isdigit():
        hours.dated.update(dict.fromkeys(_dates(days), spans))
    else:
        for weekday in _weekdays(days):
            hours.weekly[weekday] = [*hours.weekly.get(weekday, []), *spans] if spans else []


def _span(text: str) -> Span:
    if match := _SPAN.fullmatch(text):
        numbers = [int(number or 0) for number in match.groups()]
        start, end = (timedelta(hours=h, minutes=m) for h, m in (numbers[:2], numbers[2:]))
        if timedelta() < end < start <= _DAY / 2:
            raise ValueError(f"“{text}” ends the next morning. For 5 pm write 17:00.")
        if start < _DAY >= end:
            return start, end if end > start else end + _DAY
    raise ValueError(f"“{text}” is no span of the 24-hour clock, such as 9:00-17:30.")


def _weekdays(text: str) -> Iterator[int]:
    for part in filter(None, re.split("[ ,]+", re.sub(" ?- ?| to ", "-", text))):
        first, _, last = part.partition("-")
        start, end = _weekday(first), _weekday(last or first)
        yield from ((start + step) % 7 for step in range((end - start) % 7 + 1))


def _weekday(name: str) -> int:
    for number, weekday in enumerate(WEEKDAYS):
        if len(name) > 1 and weekday.startswith(name):
            return number
    raise ValueError(f"“{name}” is no day of the week, such as Mon.")


def _dates(text: str) -> list[date]:
    found = re.findall(_DATE, text)
    first, last = _date(found[0]), _date(found[-1])
    if first.year == last.year == _EVERY_YEAR:
        year = [date(_EVERY_YEAR, 1, 1) + ahead * _DAY for ahead in range(366)]
        # A range may run over New Year.
        return [d for d in year if (first <= d) + (d <= last) + (last < first) == 2]
    if not 0 <= (last - first).days <= 366:
        raise ValueError("a range of dates runs forward, for a year at most.")
    return [first + ahead * _DAY for ahead in range((last - first).days + 1)]


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text if text.count("-") == 2 else f"{_EVERY_YEAR:04}-{text}")
    except ValueError:
        raise ValueError(f"“{text}” is no date, such as 2027-05-31 or 05-31.") from None
