"""All that a request could hold, and the choice of what fits into a size."""

from dataclasses import dataclass, field
from typing import NamedTuple

from chatweb.events.inputs import Utterance
from chatweb.events.rounds import Round
from chatweb.vendors.base import AttachedFile, Context, Passage, Said
from chatweb.vendors.loose import Json

from . import prompt, steps
from .settings import OpenAISettings
from .state import OpenAIState

# Files from earlier turns are sent again, so that a visitor can ask about them, but not forever.
EARLIER_FILES = 5
# Sizes are bytes of UTF-8, which follow tokens across scripts better than characters do.
MESSAGE_BYTES = 16
MEDIA_BYTES = 3000
MIN_RESULT_BYTES = 200
EARLIER_RESULT_BYTES = 4000
UNLIMITED = 2**40


class Request(NamedTuple):
    messages: list[Json]
    size: int
    passages: list[Passage]
    earlier_files: dict[str, AttachedFile]
    has_history: bool


@dataclass
class Draft:
    settings: OpenAISettings
    utterance: Utterance
    instruction: str
    passages: list[Passage]
    # Each begins with the visitor's message, as chat templates want.
    turns: list[list[Said]]
    files: list[AttachedFile]
    earlier_files: dict[str, AttachedFile]
    # The ids of the earlier uploads that are recent enough to be sent.
    recent_uploads: list[str]
    # The model cites passages by numbers that are fixed, so only the last can be left out.
    numbered: bool = False
    # This turn's calls and results: those that go as text, and those that go as what they are.
    _told: list[Json] = field(default_factory=list)
    _steps: list[Json] = field(default_factory=list)
    # Whether earlier turns' calls go as text, and whether the server has made that necessary.
    _tells_history: bool = True
    _retold: bool = False

    @property
    def prefill(self) -> str:
        later = self._steps or self._told
        return "" if self.utterance.research or later else self.settings.assistant_prefill

    def show(self, rounds: list[Round], with_tools: bool, only_searches: bool) -> None:
        """Sets this turn's calls. Gemini and DeepSeek refuse those of another model, and some
        servers refuse any in a request without tools."""
        self._tells_history = self._retold or not with_tools
        if not rounds:
            return
        own, paired = steps.origin(self.settings), with_tools or only_searches
        self._told = steps.of((r for r in rounds if not paired or r.origin != own), own)
        self._steps = steps.of((r for r in rounds if paired and r.origin == own), own)

    def retell(self, with_tools: bool) -> bool:
        """After calls were refused: turns those that can be into text. False if there are none."""
        if self._steps and not with_tools:
            self._told, self._steps = self._told + self._steps, []
            return True
        if self._tells_history or not any(turn[0].rounds for turn in self.turns):
            return False
        self._tells_history = self._retold = True
        return True

    @property
    def own_size(self) -> int:
        """Of what the visitor has just sent."""
        return _size(self.utterance.text) + sum(map(_file_size, self.files))

    def fit(self, limit: int) -> Request:
        """Gives up earlier files and turns first, then passages and the ends of search results."""
        settings = self.settings
        asked = settings.user_prompt_template.replace("{prompt}", self.utterance.text)
        prefill = self.prefill
        size = _size(self.instruction + asked + prefill) + sum(map(_file_size, self.files))

        current = _shortened(self._told + self._steps, limit - size)
        size += sum(map(_step_size, current))
        passages = []
        for passage in self.passages:
            if size + (more := _size(passage.title + passage.text)) <= limit:
                passages.append(passage)
                size += more
            elif self.numbered:
                break

        history: list[tuple[Said, list[AttachedFile], list[Json]]] = []
        sent: dict[str, AttachedFile] = {}
        budget = settings.history_characters
        for turn in reversed(self.turns):
            more, calls = sum(_size(said.text) for said in turn), []
            budget -= sum(len(said.text) for said in turn)
            if turn[0].rounds:
                calls = self._earlier_steps(turn[0], min(limit - size - more, budget))
                more += (spent := sum(map(_step_size, calls)))
                budget -= spent
            if size + more > limit or (budget < 0 and turn[0].text != prompt.OPENED):
                break
            size += more
            for said in reversed(turn):
                files = []
                for upload in said.attachments:
                    file = self.earlier_files.get(upload)
                    if file and size + (more := _file_size(file)) <= limit:
                        size, sent[upload] = size + more, file
                        files.append(file)
                own = calls if said is turn[0] else []
                told = self._tells_history
                history.append((_telling(said, own), files, []) if told else (said, files, own))

        count = len(self._told)
        newest = _telling(Said("user", asked), current[:count]), self.files, current[count:]
        spoken = [*reversed(history), newest]
        messages = prompt.messages(settings, self.instruction, passages, spoken, prefill)
        if current or not self._tells_history:
            messages = steps.with_distinct_ids(messages)
        return Request(messages, size, passages, sent, bool(history))

    def _earlier_steps(self, said: Said, room: int) -> list[Json]:
        # What the model wrote beside its calls is in the reply that follows them.
        rounds = (Round(r.calls, "", r.extra, r.origin) for r in said.rounds)
        whole = steps.of(rounds, "" if self._tells_history else steps.origin(self.settings))
        return _shortened([steps.cut(step, EARLIER_RESULT_BYTES) for step in whole], room)


async def gather(
    settings: OpenAISettings,
    state: OpenAIState,
    context: Context,
    utterance: Utterance,
    history: list[Said],
    passages: list[Passage],
    guidance: str = "",
) -> Draft:
    turns = _newest_turns(steps.folded(history), settings.history_characters)
    if state.clean_turns is not None:
        turns = turns[max(len(turns) - state.clean_turns, 0) :]
    uploads = [upload for turn in turns for said in turn for upload in said.attachments]
    recent = uploads[-EARLIER_FILES:]
    earlier = {
        upload: file
        for upload in recent
        if upload not in state.left_out and (file := await context.attachment(upload))
    }
    files = [file for upload in utterance.attachments if (file := await context.attachment(upload))]
    instruction = prompt.instruction(settings, context.visitor, context.page, guidance)
    return Draft(settings, utterance, instruction, passages, turns, files, earlier, recent)


def _newest_turns(history: list[Said], characters: int) -> list[list[Said]]:
    turns: list[list[Said]] = []
    end = len(history)
    for index in reversed(range(end)):
        characters -= len(history[index].text)
        if characters < 0:
            return turns[::-1]
        if history[index].role == "user":
            turns.append(history[index:end])
            end = index
    if end:
        turns.append([Said("user", prompt.OPENED), *history[:end]])
    return turns[::-1]


def _telling(said: Said, calls: list[Json]) -> Said:
    return said._replace(text=f"{said.text}\n\n{steps.as_text(calls)}") if calls else said


def _shortened(calls: list[Json], room: int) -> list[Json]:
    """Every call needs its result, so results are cut, the longest first, and never dropped."""
    results = sorted(len(step["content"].encode()) for step in calls if step["role"] == "tool")
    room -= sum(map(_step_size, calls)) - sum(results)
    for place, result in enumerate(results):
        if result > (share := room // (len(results) - place)):
            return [steps.cut(step, max(share, MIN_RESULT_BYTES)) for step in calls]
        room -= result
    return calls


def _size(text: str) -> int:
    return len(text.encode(errors="replace")) + MESSAGE_BYTES


def _step_size(step: Json) -> int:
    return _size(step["content"] if step["role"] == "tool" else str(step))


def _file_size(file: AttachedFile) -> int:
    return len(file.data) + _size(file.name) if file.kind == "Document" else MEDIA_BYTES
