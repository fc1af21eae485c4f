"""Which headline figures and charts a report has."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from . import wording
from .charts import Chart, Series
from .figures import Figures, Report
from .wording import counted, duration, number, percent

# From the foot of a bar to its top.
OUTCOMES = [
    ("confirmed", "Resolved, confirmed", "strong"),
    ("assumed", "Resolved, assumed", "soft"),
    ("disliked", "Answered, rated bad", "doubtful"),
    ("left_unanswered", "Unanswered", "bad"),
    ("handed_over", "Handed over", "neutral"),
]


class Headline(NamedTuple):
    title: str
    value: str
    note: str


def headlines(total: Figures) -> list[Headline]:
    def share(title: str, conversations: int) -> Headline:
        note = f"{conversations:,} of {counted(total.with_outcome, 'conversation')}"
        if not total.with_outcome:
            note = "Not recorded for these days" if total["conversations"] else ""
        return Headline(title, percent(total.share(conversations)), note)

    return [
        Headline(
            "Conversations",
            number(total["conversations"]),
            f"{counted(total['messages'], 'message')} from visitors",
        ),
        share("Answered", total.answered),
        share("Unanswered", total["left_unanswered"]),
        share("Handed over", total["handed_over"]),
        share("Resolved, confirmed", total["confirmed"]),
        share("Resolved, assumed", total["assumed"]),
        Headline(
            "Good thumbs and ratings",
            percent(total.good_share),
            f"{total['good_ratings']:,} good, {total['bad_ratings']:,} bad",
        ),
        Headline("Time to first word", duration(total.seconds_to_first_word), "On average"),
        Headline("Time to a person", duration(total.seconds_to_a_person), "On average"),
        _cost(total),
    ]


def _cost(total: Figures) -> Headline:
    value = " + ".join(wording.money(total.costs[name], name) for name in sorted(total.costs))
    note = counted(total.tokens, "token")
    if value and total.unpriced_tokens:
        note = f"Leaves out {counted(total.unpriced_tokens, 'token')} with no price"
    return Headline("Cost", value or ("No price" if total.tokens else wording.NOTHING), note)


class Charts:
    def __init__(self, report: Report) -> None:
        period = report.scope.period
        self._total, self._unit, self._periods = report.total, period.unit, period.parts()
        self._parts = [*map(report.of, self._periods)]

    def all(self) -> list[Chart]:
        return [
            self._conversations(),
            self._troubles(),
            self._feedback(),
            self._first_word(),
            self._person(),
            self._tokens(),
            *map(self._cost, sorted(self._total.costs)),
        ]

    def _conversations(self) -> Chart:
        series = [
            Series(name, colour, [part.measured(part[heap]) for part in self._parts])
            for heap, name, colour in OUTCOMES
        ]
        note = "Each counts once, on the day it began."
        if unknown := self._total.without_outcome:
            series.append(self._series("Not recorded", "faint", lambda f: f.without_outcome))
            note += (
                f" The percentages above leave out {unknown:,} from before outcomes were recorded."
            )
        return self._chart("Conversations", note, series)

    def _troubles(self) -> Chart:
        total = self._total
        note = (
            f"The bot found nothing for {counted(total['unanswered'], 'question')}, "
            f"and had {counted(total['errors'], 'error')}."
        )
        if total["fallbacks"]:
            note += f" The fallback answered {counted(total['fallbacks'], 'question')}."
        series = [
            self._count("Found nothing", "bad", "unanswered"),
            self._count("Errors", "neutral", "errors"),
        ]
        return self._chart("Missed questions and errors", note, series)

    def _feedback(self) -> Chart:
        total = self._total
        apart = sum(total[name] for name in ("thumbs_up", "thumbs_down", "good_chats", "bad_chats"))
        together = total["good_ratings"] + total["bad_ratings"] - apart
        notes = []
        if apart or together <= 0:
            notes.append(
                f"Thumbs on answers: {total['thumbs_up']:,} up, {total['thumbs_down']:,} down. "
                f"Ratings of chats: {total['good_chats']:,} good, {total['bad_chats']:,} bad."
            )
        if together > 0:
            notes.append(f"From before thumbs and ratings were told apart: {together:,}.")
        notes.append(f"Thumbs with a comment: {total['comments']:,}.")
        series = [
            self._count("Good", "strong", "good_ratings"),
            self._count("Bad", "bad", "bad_ratings"),
        ]
        return self._chart("Thumbs and ratings", " ".join(notes), series)

    def _first_word(self) -> Chart:
        note = "From asking the bot until its reply begins."
        return self._time("Time to first word", note, lambda f: f.seconds_to_first_word)

    def _person(self) -> Chart:
        note = "From asking for a person until your staff's first message, closed hours included."
        if requests := self._total["person_requests"]:
            note += f" {self._total['person_replies']:,} of {counted(requests, 'request')} got one."
        return self._time("Time to a person", note, lambda f: f.seconds_to_a_person)

    def _tokens(self) -> Chart:
        series = [
            self._count("In", "soft", "input_tokens"),
            self._count("Out", "strong", "output_tokens"),
        ]
        return self._chart("Tokens", "The pieces of text that a model bills for.", series)

    def _cost(self, currency: str) -> Chart:
        costs = [part.cost(currency) for part in self._parts]
        series = Series("Cost", "strong", [None if c is None else float(c) for c in costs])
        note = "At the prices that are set now."
        if self._total.unpriced_tokens:
            note += " Tokens with no price are left out."
        write = functools.partial(wording.money, currency=currency)
        title = f"Cost in {currency}"
        return Chart(title, note, self._unit, self._periods, [series], write, whole_numbers=False)

    def _time(self, title: str, note: str, seconds: Callable[[Figures], float | None]) -> Chart:
        series = self._series("Average", "strong", seconds)
        scale = wording.time_unit(max(value or 0 for value in series.values))
        return Chart(title, note, self._unit, self._periods, [series], duration, scale, False)

    def _chart(self, title: str, note: str, series: list[Series]) -> Chart:
        return Chart(title, note, self._unit, self._periods, series)

    def _count(self, name: str, colour: str, count: str) -> Series:
        return self._series(name, colour, lambda figures: figures[count])

    def _series(self, name: str, colour: str, value: Callable[[Figures], float | None]) -> Series:
        return Series(name, colour, [*map(value, self._parts)])
