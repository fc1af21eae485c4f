"""All that a request could hold, and the choice of what fits into a size."""

from dataclasses import dataclass, field
from typing import NamedTuple

from chatweb.events.inputs import Utterance
from chatweb.vendors.base import AttachedFile, Context, Passage, Said
from chatweb.vendors.loose import Json

from . import prompt
from .settings import OpenAISettings
from .state import OpenAIState

# Files from earlier turns are sent again, so that a visitor can ask about them, but not forever.
EARLIER_FILES = 5
# Sizes are bytes of UTF-8, which follow tokens across scripts better than characters do.
MESSAGE_BYTES = 16
MEDIA_BYTES = 3000
MIN_RESULT_BYTES = 200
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
    # Research's calls and their results.
    steps: list[Json] = field(default_factory=list)

    @property
    def own_size(self) -> int:
        """Of what the visitor has just sent."""
        return _size(self.utterance.text) + sum(map(_file_size, self.files))

    def fit(self, limit: int) -> Request:
        """Gives up earlier files and turns first, then passages and the ends of search results."""
        settings = self.settings
        asked = settings.user_prompt_template.replace("{prompt}", self.utterance.text)
        prefill = "" if self.utterance.research else settings.assistant_prefill
        size = _size(self.instruction + asked + prefill) + sum(map(_file_size, self.files))

        steps = _shortened(self.steps, limit - size)
        size += sum(map(_step_size, steps))
        passages = []
        for passage in self.passages:
            if size + (more := _size(passage.title + passage.text)) <= limit:
                passages.append(passage)
                size += more

        history: list[tuple[Said, list[AttachedFile]]] = []
        sent: dict[str, AttachedFile] = {}
        for turn in reversed(self.turns):
            if size + (more := sum(_size(said.text) for said in turn)) > limit:
                break
            size += more
            for said in reversed(turn):
                files = []
                for upload in said.attachments:
                    file = self.earlier_files.get(upload)
                    if file and size + (more := _file_size(file)) <= limit:
                        size, sent[upload] = size + more, file
                        files.append(file)
                history.append((said, files))

        spoken = [*reversed(history), (Said("user", asked), self.files)]
        messages = prompt.messages(settings, self.instruction, passages, spoken, prefill)
        return Request(messages + steps, size, passages, sent, bool(history))


async def gather(
    settings: OpenAISettings,
    state: OpenAIState,
    context: Context,
    utterance: Utterance,
    passages: list[Passage],
    guidance: str = "",
) -> Draft:
    turns = _newest_turns(context.history(), settings.history_characters)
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


def _shortened(steps: list[Json], room: int) -> list[Json]:
    """Every call needs its result, so results are cut, the longest first, and never dropped."""
    results = sorted(len(step["content"].encode()) for step in steps if step["role"] == "tool")
    room -= sum(map(_step_size, steps)) - sum(results)
    for place, result in enumerate(results):
        if result > (share := room // (len(results) - place)):
            most = max(share, MIN_RESULT_BYTES)
            return [_cut(step, most) if step["role"] == "tool" else step for step in steps]
        room -= result
    return steps


def _cut(step: Json, most: int) -> Json:
    return step | {"content": step["content"].encode()[:most].decode(errors="ignore")}


def _size(text: str) -> int:
    return len(text.encode(errors="replace")) + MESSAGE_BYTES


def _step_size(step: Json) -> int:
    return _size(step["content"] + str(step.get("tool_calls", "")))


def _file_size(file: AttachedFile) -> int:
    return len(file.data) + _size(file.name) if file.kind == "Document" else MEDIA_BYTES
