"""The geometry of a chart of stacked bars.

Positions are percentages of the plot, so that it takes any width while its text keeps its size.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from django.utils.dateformat import format as format_date

from . import wording
from .periods import Period, Unit

# What fits on a phone.
MOST_DATES = 4
MOST_STEPS = 4
# Of its place, and of the plot.
BAR_WIDTH = 0.72
WIDEST_BAR = 9
SMALLEST_STEP = 1e-6


class Series(NamedTuple):
    name: str
    # A class in reports.css.
    colour: str
    values: Sequence[float | None]


class Tick(NamedTuple):
    at: str
    label: str


class Piece(NamedTuple):
    colour: str
    y: str
    height: str


class Bar(NamedTuple):
    x: str
    width: str
    pieces: list[Piece]
    period: str
    # One for each series.
    cells: list[str]
    summary: str


@dataclass
class Chart:
    title: str
    note: str
    unit: Unit
    periods: Sequence[Period]
    series: Sequence[Series]
    write: Callable[[float | None], str] = wording.number
    # What 1 on the axis stands for, and its name.
    scale: tuple[int, str] = (1, "")
    whole_numbers: bool = True

    def __post_init__(self) -> None:
        self._stacks = list(zip(*(series.values for series in self.series), strict=True))
        self._highest = max(sum(filter(None, stack)) for stack in self._stacks) / self.scale[0]
        self._step = _round_step(self._highest, 1 if self.whole_numbers else SMALLEST_STEP)
        self._steps = max(math.ceil(self._highest / self._step), 1)

    @property
    def empty(self) -> bool:
        return not self._highest

    @property
    def levels(self) -> list[Tick]:
        return [
            Tick(
                _percent(100 - 100 * step / self._steps),
                f"{wording.short(step * self._step)} {self.scale[1]}".strip(),
            )
            for step in range(self._steps + 1)
        ]

    @property
    def dates(self) -> list[Tick]:
        count, pattern = len(self.periods), "M Y" if self.unit == "month" else "j M"
        every = math.ceil(count / (MOST_DATES - (self.unit == "month")))
        return [
            Tick(_percent(100 * (at + 0.5) / count), format_date(self.periods[at].first, pattern))
            for at in range((count - 1) % every, count, every)
        ]

    @property
    def bars(self) -> list[Bar]:
        place = 100 / len(self.periods)
        width = min(place * BAR_WIDTH, WIDEST_BAR)
        top = self._step * self._steps * self.scale[0]
        bars = []
        for at, (period, stack) in enumerate(zip(self.periods, self._stacks, strict=True)):
            pieces, y = [], 100.0
            for series, value in zip(self.series, stack, strict=True):
                if value:
                    y -= (height := 100 * value / top)
                    pieces.append(Piece(series.colour, _percent(y), _percent(height)))
            cells = [*map(self.write, stack)]
            named = (f"{s.name}: {cell}" for s, cell in zip(self.series, cells, strict=True))
            x, summary = place * (at + 0.5) - width / 2, "\n".join([str(period), *named])
            bars.append(Bar(_percent(x), _percent(width), pieces, str(period), cells, summary))
        return bars


def _round_step(highest: float, least: float) -> float:
    """1, 2 or 5 times a power of ten."""
    wanted = max(highest / MOST_STEPS, least)
    power = 10.0 ** math.floor(math.log10(wanted))
    return next(times * power for times in (1, 2, 5, 10) if times * power >= wanted)


def _percent(value: float) -> str:
    # As text, or a template would write it with the decimal comma of the admin's language.
    return f"{max(value, 0):.2f}%"
