"""Reads one streamed chat completion."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from chatweb.events.blocks import Notice, NoticeCode
from chatweb.events.outputs import Delta, Output, Thought, Usage
from chatweb.vendors import loose
from chatweb.vendors.base import Outputs
from chatweb.vendors.errors import VendorError, cut_short
from chatweb.vendors.framing import Done
from chatweb.vendors.http import Response

from .thinking import ThinkTags

NOTICES: dict[str, NoticeCode] = {"length": "length", "content_filter": "filtered"}
MAX_TOOL_CALLS = 4
MAX_ARGUMENT_CHARACTERS = 4000


@dataclass
class ToolRequest:
    id: str = ""
    name: str = ""
    arguments: str = ""


class Completion:
    def __init__(self) -> None:
        self.answer: list[str] = []
        self.tool_requests: dict[int, ToolRequest] = {}
        self._tags = ThinkTags()
        self._finish_reason = ""
        self._understood = False
        self._usage: loose.Json = {}

    async def read(self, response: Response, tools_offered: bool) -> Outputs:
        try:
            async for chunk in response.values():
                if isinstance(chunk, Done):
                    self._finish_reason = self._finish_reason or "stop"
                    break
                for output in self._read_chunk(chunk):
                    yield output
        except VendorError as error:
            # After finish_reason only the usage is still to come.
            if not (self._finish_reason and error.code == "interrupted"):
                raise
        for output in self._noting(self._tags.finish()):
            yield output
        if self._usage:
            spent = self._usage.get("prompt_tokens"), self._usage.get("completion_tokens")
            yield Usage(*map(loose.count, spent))
        reason = self._finish_reason
        if not self._understood:
            raise VendorError(
                "bad_reply", "The reply holds no chat completion. Is the address right?"
            )
        if not reason:
            raise cut_short()
        if reason in NOTICES or not tools_offered:
            self.tool_requests = {}
        if reason in NOTICES:
            yield Notice(NOTICES[reason])
        elif not self.answer and not self.tool_requests:
            raise VendorError("bad_reply", f"The model gave no text (finish_reason {reason}).")

    def _read_chunk(self, chunk: loose.Json) -> Iterator[Output]:
        if error := chunk if chunk.get("object") == "error" else chunk.get("error"):
            said = loose.text(loose.mapping(error).get("message")) or str(error)
            raise VendorError("unavailable", f"The server reported an error: {loose.excerpt(said)}")
        self._usage = loose.mapping(chunk.get("usage")) or self._usage
        for choice in loose.mappings(chunk.get("choices"))[:1]:
            self._understood = True
            delta = loose.mapping(choice.get("delta"))
            if not delta and "message" in choice:
                # A server that ignores `stream` sends one whole message.
                delta, self._finish_reason = loose.mapping(choice["message"]), "stop"
            if thought := loose.text(delta.get("reasoning_content") or delta.get("reasoning")):
                yield Thought(thought)
            yield from self._noting(self._tags.feed(_content(delta)))
            if "tool_calls" in delta:
                self._assemble(loose.mappings(delta["tool_calls"]))
            self._finish_reason = loose.text(choice.get("finish_reason")) or self._finish_reason

    def _noting(self, outputs: Iterable[Delta | Thought]) -> Iterator[Output]:
        for output in outputs:
            if isinstance(output, Delta):
                self.answer.append(output.text)
            yield output

    def _assemble(self, fragments: list[loose.Json]) -> None:
        """A call arrives in fragments that share an `index`; whole calls may have none."""
        for place, fragment in enumerate(fragments):
            index = loose.count(fragment.get("index", place))
            if index in self.tool_requests or len(self.tool_requests) < MAX_TOOL_CALLS:
                request = self.tool_requests.setdefault(index, ToolRequest(f"call_{index}"))
                function = loose.mapping(fragment.get("function"))
                request.id = loose.text(fragment.get("id")) or request.id
                request.name = loose.text(function.get("name")) or request.name
                arguments = request.arguments + loose.text(function.get("arguments"))
                request.arguments = arguments[:MAX_ARGUMENT_CHARACTERS]


def _content(delta: loose.Json) -> str:
    content = delta.get("content") or delta.get("refusal")
    if isinstance(content, list):
        return "".join(loose.text(part.get("text")) for part in loose.mappings(content))
    return loose.text(content)
