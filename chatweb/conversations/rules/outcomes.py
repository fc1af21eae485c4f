"""How a conversation has gone, for the owner's reports. Nothing that was said is in it."""

from datetime import datetime
from typing import Literal

from .records import Record

# Fields of `DailyCount`.
Heap = Literal["handed_over", "left_unanswered", "disliked", "confirmed", "assumed"]


class Outcome(Record):
    """It is replaced, never changed."""

    began: datetime
    replied: bool = False
    found_nothing: bool = False
    # A reply has failed, and no retry has made up for it.
    failed: bool = False
    handed_over: bool = False
    # The thumbs and ratings that stand.
    good: int = 0
    bad: int = 0
    # When a person was asked for, until one writes.
    asked_at: datetime | None = None

    @property
    def heap(self) -> Heap:
        if self.handed_over:
            return "handed_over"
        if self.found_nothing or self.failed or not self.replied:
            return "left_unanswered"
        if self.bad > 0:
            return "disliked"
        return "confirmed" if self.good > 0 else "assumed"
