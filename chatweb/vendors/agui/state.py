"""What is kept between runs, besides the transcript."""

from typing import Any

import msgspec

from chatweb.events.rounds import Round
from chatweb.vendors.loose import Json

MAX_ANSWERS_BYTES = 32_000


class Interrupt(msgspec.Struct, omit_defaults=True):
    id: str
    reason: str = ""
    message: str = ""
    call_id: str = ""
    schema: Json = {}
    expires_at: str = ""
    # Its entry for `resume`, which waits until the run's other interrupts have theirs.
    answer: Json | None = None
    agreed: bool = False


class AgUiState(msgspec.Struct, omit_defaults=True):
    thread: str = ""
    # The agent's own state, which the client keeps for it.
    shared: Any = None
    interrupts: list[Interrupt] = []
    # The round that they are about.
    waiting: Round | None = None
    # What goes back with each reply's last message, by the id of the visitor's.
    answers: dict[str, Json] = {}

    @property
    def origin(self) -> str:
        return f"agui {self.thread}"

    @property
    def unanswered(self) -> Interrupt | None:
        return next((item for item in self.interrupts if item.answer is None), None)

    def keep_answer(self, asked: str, extra: Json) -> None:
        """Old replies lose their reasoning first, and only then their ids."""
        answers = self.answers
        sealed = [item for item in extra.get("reasoning", ()) if "encryptedValue" in item]
        answers[asked] = extra | {"reasoning": sealed}
        for key in list(answers):
            if len(answers[key]) > 1 and _size(answers) > MAX_ANSWERS_BYTES:
                answers[key] = {"id": answers[key]["id"]}
        while _size(answers) > MAX_ANSWERS_BYTES:
            del answers[next(iter(answers))]


def _size(value: Any) -> int:
    return len(msgspec.json.encode(value))
