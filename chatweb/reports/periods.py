"""A range of days, and the days, weeks or months that its charts show."""

from datetime import date, timedelta
from typing import Literal, NamedTuple

from django.utils.dateformat import format as format_date

MOST_DAILY = 45
MOST_WEEKLY = 200

Unit = Literal["day", "week", "month"]


class Period(NamedTuple):
    """Both ends are included."""

    first: date
    last: date

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def unit(self) -> Unit:
        if self.days <= MOST_DAILY:
            return "day"
        return "week" if self.days <= MOST_WEEKLY else "month"

    def __str__(self) -> str:
        last = format_date(self.last, "j M Y")
        if self.first == self.last:
            return last
        same_year = self.first.year == self.last.year
        return f"{format_date(self.first, 'j M' if same_year else 'j M Y')} to {last}"

    def dates(self) -> list[date]:
        return [self.first + timedelta(days) for days in range(self.days)]

    def parts(self) -> list["Period"]:
        """Weeks begin on Monday. The first and the last part may be short."""
        unit = self.unit
        starts = [
            day
            for day in self.dates()
            if day == self.first
            or {"day": True, "week": day.weekday() == 0, "month": day.day == 1}[unit]
        ]
        ends = [*(start - timedelta(1) for start in starts[1:]), self.last]
        return [*map(Period, starts, ends)]
