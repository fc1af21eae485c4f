"""The conversation as AG-UI's messages.

Ids stay the same from run to run, since an agent with a memory of its own merges by them.
"""

import uuid
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from chatweb.events.rounds import Call, Round
from chatweb.vendors import agents
from chatweb.vendors.base import AttachedFile, Context, Said
from chatweb.vendors.loose import Json
from chatweb.vendors.tools import confirming, results

from .state import AgUiState

EARLIER_FILES = 4
FILE_LEFT_OUT = "[A file, which is no longer shown.]"
NO_RESULT = "No result was reported. The call may or may not have had its effect."


@dataclass
class Turn:
    id: str
    # None for what the bot said before the visitor's first message.
    said: Said | None
    rounds: list[Round] = field(default_factory=list)
    replies: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        calls = (call.arguments + call.result for round in self.rounds for call in round.calls)
        return sum(map(len, (self.said.text if self.said else "", *self.replies, *calls)))


def turns(history: Sequence[Said], thread: str, characters: int) -> list[Turn]:
    """The newest that fit, and always the last two. A "Confirm" is part of the turn that asked."""
    found: list[Turn] = []
    seen: Counter[tuple[str, str]] = Counter()
    before = ""
    for said in history:
        pair, before = (before, said.text), said.text
        seen[pair] += 1
        id = _id(thread, pair, seen[pair])
        if said.role == "assistant":
            found = found or [Turn(id, None)]
            found[-1].replies.append(said.text)
        elif found and said.rounds and _continues(said.rounds[0], found[-1].rounds):
            found[-1].rounds[-1:] = said.rounds
        else:
            found.append(Turn(id, said, list(said.rounds)))
    for at in reversed(range(len(found) - 1)):
        characters -= found[at].size
        if characters < 0:
            return found[min(at + 1, len(found) - 2) :]
    return found


def settled_rounds(history: Sequence[Said]) -> list[Round]:
    """Those of the last message, without the one that waits for the visitor."""
    rounds = (round for turn in turns(history, "", 0)[-1:] for round in turn.rounds)
    return [round for round in rounds if all(call.status != "asked" for call in round.calls)]


async def build(
    turns: list[Turn], state: AgUiState, context: Context, resumed: Collection[str]
) -> list[Json]:
    """The calls with ids in `resumed` get no result, since the agent is to give it."""
    uploads = [upload for turn in turns if turn.said for upload in turn.said.attachments]
    newest = len(turns[-1].said.attachments) if turns[-1].said else 0
    wanted = uploads[-(EARLIER_FILES + newest) :]
    files = {upload: file for upload in wanted if (file := await context.attachment(upload))}
    last = next((round for turn in turns[::-1] for round in turn.rounds[::-1]), None)
    messages = []
    for turn in turns:
        if turn.said:
            messages.append({"id": turn.id, "role": "user", "content": _content(turn.said, files)})
        reply = "\n\n".join(turn.replies)
        for at, round in enumerate(turn.rounds):
            ours = round.origin == state.origin
            messages += _round(round, _id(turn.id, at), ours, resumed if round is last else ())
            # The transcript has it too.
            reply = reply.strip().removeprefix(round.text.strip())
        if reply.strip():
            extra = state.answers.get(turn.id, {})
            messages += _assistant(_id(turn.id, "reply"), extra, content=reply.strip())
    return messages


def _continues(round: Round, earlier: Sequence[Round]) -> bool:
    if not earlier or not any(call.status == "asked" for call in earlier[-1].calls):
        return False
    same_message = round.extra.get("id") == earlier[-1].extra.get("id")
    return same_message and confirming.same_calls(round, earlier[-1])


def _round(round: Round, id: str, ours: bool, resumed: Collection[str]) -> Iterator[Json]:
    extras = [call.extra if ours else {} for call in round.calls]
    calls = [
        {
            "id": call.id,
            "type": "function",
            "function": {"name": call.name, "arguments": call.arguments or "{}"},
            **_sealed(extra.get("encryptedValue")),
        }
        for call, extra in zip(round.calls, extras, strict=True)
    ]
    words = {"content": round.text} if round.text else {}
    yield from _assistant(id, round.extra if ours else {}, toolCalls=calls, **words)
    for call, extra in zip(round.calls, extras, strict=True):
        if call.id not in resumed:
            yield {
                "id": extra.get("resultId") or _id(id, call.id),
                "role": "tool",
                "toolCallId": call.id,
                "content": _own_result(call) if extra.get("own") else results.for_model(call),
                **_sealed(extra.get("resultEncryptedValue")),
            }


def _own_result(call: Call) -> str:
    if call.result or call.status == "ok":
        return call.result
    return NO_RESULT if call.status == "started" else results.for_model(call)


def _assistant(id: str, extra: Json, **fields: object) -> list[Json]:
    message = {"id": extra.get("id") or id, "role": "assistant", **fields}
    return [*extra.get("reasoning", ()), message | _sealed(extra.get("encryptedValue"))]


def _sealed(value: object) -> Json:
    return {"encryptedValue": value} if value else {}


def _content(said: Said, files: dict[str, AttachedFile]) -> str | list[Json]:
    parts = [_part(files.get(upload)) for upload in said.attachments]
    parts += [{"type": "text", "text": said.text}] if said.text else []
    # Older servers take no parts.
    if all(part["type"] == "text" for part in parts):
        return "\n\n".join(part["text"] for part in parts)
    return parts


def _part(file: AttachedFile | None) -> Json:
    if file is None or file.kind == "Document":
        return {"type": "text", "text": agents.document_text(file) if file else FILE_LEFT_OUT}
    # The encoder writes bytes as Base64.
    source = {"type": "data", "value": file.data, "mimeType": file.media_type}
    return {"type": file.kind.lower(), "source": source}


def _id(*parts: object) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_OID, ascii(parts)))
