"""Reads the events of one run."""

import uuid
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import msgspec

from chatweb.events.outputs import Delta, Output, Thought, Trouble, Usage
from chatweb.events.rounds import Call, Round
from chatweb.vendors import loose
from chatweb.vendors.errors import VendorError, reported_error
from chatweb.vendors.loose import Json, mapping, mappings, text
from chatweb.vendors.tools import results

from . import shared
from .state import AgUiState

# Of what is kept and not shown: ids, arguments, results, encrypted values and interrupts.
MAX_KEPT_CHARACTERS = 1_000_000
ITEM_CHARACTERS = 1000


class Run:
    """Adds to `rounds` as calls arrive. Ours are "new"; the agent's own start as "started".

    `resumed` are an earlier run's calls, whose results this one brings.
    """

    def __init__(
        self,
        state: AgUiState,
        rounds: list[Round],
        offered: Collection[str] = (),
        sent: Sequence[Json] = (),
        resumed: Sequence[Call] = (),
    ) -> None:
        self.finished = self.spoke = self.changed_state = self.unstored = False
        self.outcome: Json = {}
        # The last round, which is the only one that can have calls without a result.
        self.round: Round | None = None
        # What goes back with the assistant's message that is being written.
        self.extra: Json = {}
        self._state, self._rounds, self._offered, self._sent = state, rounds, offered, sent
        self._resumed = {call.id for call in resumed}
        self._calls = {call.id: call for call in resumed}
        self._call_id = self._text_id = ""
        self._words: list[str] = []
        self._texts: dict[str, list[str]] = {}
        self._not_the_agents: set[str] = set()
        # Where the encrypted value of a message belongs, by its id.
        self._holders: dict[str, tuple[Json, str]] = {}
        self._snapshot: list[Json] = []
        self._in_text = False
        self._room = MAX_KEPT_CHARACTERS

    def feed(self, event: Json) -> Iterator[Output]:
        match text(event.get("type")):
            case "TEXT_MESSAGE_START" | "TEXT_MESSAGE_CONTENT" | "TEXT_MESSAGE_CHUNK":
                yield from self._text(event)
            case "REASONING_MESSAGE_START" | "THINKING_TEXT_MESSAGE_START":
                self._reasoning(text(event.get("messageId")))
            case (
                "REASONING_MESSAGE_CONTENT"
                | "REASONING_MESSAGE_CHUNK"
                | "THINKING_TEXT_MESSAGE_CONTENT"
            ):
                delta = self._kept(event.get("delta"))
                self._reasoning(text(event.get("messageId")))["content"] += delta
                yield Thought(delta)
            case "REASONING_ENCRYPTED_VALUE":
                self._seal(event)
            case "TOOL_CALL_START" | "TOOL_CALL_ARGS" | "TOOL_CALL_CHUNK":
                self._call(event)
            case "TOOL_CALL_END":
                self.unstored = True
            case "TOOL_CALL_RESULT":
                yield from self._result(event)
            case "STATE_SNAPSHOT" | "STATE_DELTA":
                yield from self._change_state(event)
            case "MESSAGES_SNAPSHOT":
                self._snapshot = mappings(event.get("messages"))
            case "RUN_FINISHED":
                yield from _usage(event)
                yield from self._catch_up()
                self.finished, self.outcome = True, mapping(event.get("outcome"))
                self._kept(msgspec.json.encode(self.outcome).decode())
            case "RUN_ERROR":
                yield from _usage(event)
                said = loose.excerpt(text(event.get("message")))
                raise reported_error("The agent reported an error", said)

    def _text(self, event: Json) -> Iterator[Output]:
        id, delta = text(event.get("messageId")) or self._text_id, text(event.get("delta"))
        if event.get("role") not in (None, "assistant"):
            self._not_the_agents.add(self._kept(id, ITEM_CHARACTERS))
        elif event.get("role"):
            self._not_the_agents.discard(id)
        if id in self._not_the_agents:
            self._text_id = id
            return
        self._text_id = id
        if id not in self._texts:
            self._texts[self._kept(id, ITEM_CHARACTERS)] = []
            self._holders[id] = (self.extra, "encryptedValue")
        if not self._texts[id]:
            # An empty message comes before a call.
            if not (delta := delta.lstrip("\n") if delta.strip() else ""):
                return
            self._words.append("\n\n")
            self.extra.setdefault("id", id or str(uuid.uuid4()))
            if self._in_text:
                yield Delta("\n\n")
        self._texts[id].append(delta)
        self._words.append(delta)
        self.spoke = self._in_text = True
        yield Delta(delta)

    def _reasoning(self, id: str) -> Json:
        messages: list[Json] = self.extra.setdefault("reasoning", [])
        if not messages or id not in ("", messages[-1]["id"]):
            id = self._kept(id or str(uuid.uuid4()), ITEM_CHARACTERS)
            messages.append({"id": id, "role": "reasoning", "content": ""})
            self._holders[id] = (messages[-1], "encryptedValue")
        return messages[-1]

    def _seal(self, event: Json) -> None:
        id, value = text(event.get("entityId")), self._kept(event.get("encryptedValue"))
        if event.get("subtype") == "tool-call":
            if id in self._calls:
                self._calls[id].extra["encryptedValue"] = value
            return
        # Reasoning may be all encrypted, with no message of its own.
        holder, key = self._holders.get(id) or (self._reasoning(id), "encryptedValue")
        holder[key] = value

    def _call(self, event: Json) -> None:
        name = text(event.get("toolCallName"))
        id = text(event.get("toolCallId")) or ("" if name else self._call_id) or str(uuid.uuid4())
        self._call_id = id
        if name and id not in self._calls:
            self._calls[id] = Call(self._kept(id, ITEM_CHARACTERS), self._kept(name))
            self._begin(self._calls[id], text(event.get("parentMessageId")))
        if id in self._calls and id not in self._resumed:
            self._calls[id].arguments += self._kept(event.get("delta"))

    def _begin(self, call: Call, parent: str) -> None:
        if call.name not in self._offered:
            call.status, call.extra["own"] = "started", True
        words, self._words = "".join(self._words).strip(), []
        round = self.round
        if round and any(other.status in ("new", "started") for other in round.calls):
            round.calls.append(call)
            round.text = "\n\n".join(filter(None, (round.text, words)))
            round.extra.setdefault("reasoning", []).extend(self.extra.get("reasoning", ()))
        else:
            used = any(parent == other.extra.get("id") for other in self._rounds)
            self.extra.setdefault(
                "id", self._kept(parent) if parent and not used else str(uuid.uuid4())
            )
            self.round = Round([call], words, self.extra, self._state.origin)
            self._rounds.append(self.round)
        self.extra = {}

    def _result(self, event: Json) -> Iterator[Output]:
        call = self._calls.get(text(event.get("toolCallId")))
        if call is None or call.status in ("ok", "failed"):
            return
        call.result = self._kept(results.bounded(_content(event.get("content"))))
        call.extra["own"] = self.unstored = True
        if id := self._kept(event.get("messageId")):
            call.extra["resultId"] = id
            self._holders[id] = (call.extra, "resultEncryptedValue")
        if call.status != "declined":
            call.status, self._in_text = "failed" if event.get("error") else "ok", False
            yield results.for_visitor(call)

    def _change_state(self, event: Json) -> Iterator[Output]:
        state, self.changed_state = self._state, True
        try:
            if event["type"] == "STATE_SNAPSHOT":
                state.shared = shared.bounded(event.get("snapshot"))
            else:
                state.shared = shared.patched(state.shared, event.get("delta"))
        except shared.Unusable as problem:
            # An outdated one would overwrite what the agent itself remembers.
            state.shared = None
            yield Trouble(f"The agent's state was dropped. {problem}")

    def _catch_up(self) -> Iterator[Output]:
        """Takes from the last snapshot what is new, and was not streamed."""
        known = {message["id"] for message in self._sent}
        known |= {id for id, words in self._texts.items() if words}
        ours = _after_the_visitor(self._sent)
        said = {"".join(words).strip() for words in self._texts.values()}
        said |= {_content(message.get("content")).strip() for message in ours}
        answered = {message.get("toolCallId") for message in ours}
        for message in _after_the_visitor(self._snapshot):
            id, content = text(message.get("id")), _content(message.get("content"))
            if message.get("role") == "tool":
                yield from self._result(message | {"messageId": id})
            if message.get("role") != "assistant":
                continue
            if id not in known and content.strip() not in said:
                yield from self._text({"messageId": id, "delta": content})
            for call in mappings(message.get("toolCalls")):
                call_id, function = text(call.get("id")), mapping(call.get("function"))
                if call_id not in self._calls and call_id not in answered:
                    named = {"toolCallId": call_id, "toolCallName": function.get("name")}
                    self._call(named | {"parentMessageId": id, "delta": function.get("arguments")})

    def _kept(self, value: Any, overhead: int = 0) -> str:
        kept = text(value)
        self._room -= len(kept) + overhead
        if self._room < 0:
            detail = f"The run's calls and messages are over {MAX_KEPT_CHARACTERS} characters."
            raise VendorError("too_long", detail)
        return kept


def _after_the_visitor(messages: Sequence[Json]) -> Sequence[Json]:
    places = (at for at, message in enumerate(messages) if message.get("role") == "user")
    return messages[max(places, default=-1) + 1 :]


def _content(value: Any) -> str:
    if isinstance(value, list):
        return "\n\n".join(filter(None, (text(part.get("text")) for part in mappings(value))))
    return msgspec.json.encode(value).decode() if isinstance(value, dict) else text(value)


def _usage(event: Json) -> Iterator[Usage]:
    for usage in mappings(event.get("usage"))[:100]:
        yield Usage(loose.count(usage.get("inputTokens")), loose.count(usage.get("outputTokens")))
