"""Reads one streamed chat completion."""

from collections.abc import Iterator
from typing import Any

from chatweb.events.blocks import NoticeCode, Source
from chatweb.events.outputs import Delta, Output, Thought, Usage
from chatweb.vendors import loose
from chatweb.vendors.base import Outputs
from chatweb.vendors.causes import Finding
from chatweb.vendors.complaints import Complaint
from chatweb.vendors.errors import VendorError, cut_short, reported_error, status_error
from chatweb.vendors.framing import Done, json_batches
from chatweb.vendors.http import Response
from chatweb.vendors.thinking import ThinkTags

from . import endings
from .calls import Calls

MAX_CITATIONS = 50
# A reply that the context cuts off this early is worth asking for again.
STUB_TOKENS = 48
_RARE_KEYS = frozenset({"error", "timings", "citations"})


class Completion:
    def __init__(self, tools_offered: bool = False) -> None:
        # None where no call could be made.
        self.calls = Calls() if tools_offered else None
        self.notice: NoticeCode | None = None
        self._tags = ThinkTags()
        self.answer = self._tags.answer
        self._finish_reason = ""
        self._understood = self._done = False
        self._usage: loose.Json = {}
        self._timings: loose.Json = {}
        # Perplexity repeats these two in every chunk, so they are read only at the end.
        self._citations: Any = None
        self._search_results: Any = None
        self._annotated: dict[str, str] = {}

    async def read(self, response: Response, prefill: str = "") -> Outputs:
        try:
            async for batch in json_batches(response.chunks()):
                for output in self._read_batch(batch):
                    if prefill:
                        yield Delta(prefill)
                        prefill = ""
                    yield output
                if self._done:
                    break
        except VendorError as error:
            # After finish_reason only the usage is still to come.
            if not (self._finish_reason and error.code == "interrupted"):
                raise
        for output in self._tags.finish():
            yield output
        if self._usage:
            yield self.usage
        reason = self._finish_reason
        if not self._understood:
            raise VendorError(
                "bad_reply", "The reply holds no chat completion. Is the address right?"
            )
        if not reason:
            raise cut_short()
        self.notice = endings.NOTICES.get(reason)
        if not self.notice and reason not in endings.WHOLE:
            raise endings.broken(reason)
        if self.notice:
            self.calls = None
        if not (self.notice or self.answer or self.calls):
            raise VendorError("bad_reply", f"The model gave no text (finish_reason {reason}).")

    @property
    def usage(self) -> Usage:
        if self._usage:
            spent = self._usage.get("prompt_tokens"), self._usage.get("completion_tokens")
            return Usage(*map(loose.count, spent))
        cached, new, reply = (
            loose.count(self._timings.get(name)) for name in ("cache_n", "prompt_n", "predicted_n")
        )
        return Usage(cached + new, reply)

    @property
    def sources(self) -> list[Source]:
        """In the order of the numbers that the model cites."""
        results = loose.mappings(self._search_results)[:MAX_CITATIONS]
        titles = {loose.text(r.get("url")): loose.text(r.get("title")) for r in results}
        cited: dict[str, str] = {}
        for item in self._citations[:MAX_CITATIONS] if isinstance(self._citations, list) else ():
            url = loose.text(item) or loose.text(loose.mapping(item).get("url"))
            cited[url] = loose.text(loose.mapping(item).get("title")) or titles.get(url, "")
        for url, title in self._annotated.items():
            cited[url] = cited.get(url) or title
        return [Source(title or url, url) for url, title in cited.items() if url]

    @property
    def is_stub(self) -> bool:
        return (self.usage.output_tokens or len("".join(self.answer)) // 3) <= STUB_TOKENS

    def filled_context(self, longest_reply: int | None) -> Finding | None:
        """The sizes, if it was the context that ended the reply and not a limit on replies."""
        prompt, reply = self.usage.input_tokens, self.usage.output_tokens
        if self._finish_reason not in endings.CONTEXT_FULL:
            if self.notice != "length":
                return None
            if longest_reply and longest_reply <= (reply or STUB_TOKENS * 2):
                return None
            # A server may have a limit of its own. Contexts come in multiples of 256 tokens.
            at_context = (prompt + reply + 2) % 256 <= 4
            if not (at_context or self.is_stub):
                return None
        if reply > prompt / 3 and prompt:
            return None  # The reply had the room that we would have left for it.
        return Finding("overflow", window=prompt and prompt + reply, prompt=prompt)

    def _read_batch(self, batch: Iterator[loose.Json | Done]) -> Iterator[Output]:
        """Text that arrived together is passed on together, at the cost of one token."""
        text = ""
        try:
            for chunk in batch:
                if isinstance(chunk, Done):
                    self._done, self._finish_reason = True, self._finish_reason or "stop"
                    break
                if piece := _mere_text(chunk):
                    self._understood = True
                    outputs: Iterator[Output] = self._tags.feed(piece)
                else:
                    outputs = self._read_chunk(chunk)
                for output in outputs:
                    if isinstance(output, Delta):
                        text += output.text
                        continue
                    if text:
                        yield Delta(text)
                        text = ""
                    yield output
        except VendorError:
            if text:
                yield Delta(text)
            raise
        if text:
            yield Delta(text)

    def _read_chunk(self, chunk: loose.Json) -> Iterator[Output]:
        if chunk.get("error") or chunk.get("object") == "error":
            raise _stream_error(chunk)
        if usage := chunk.get("usage"):
            self._usage = loose.mapping(usage) or self._usage
        if "timings" in chunk:
            self._timings = loose.mapping(chunk["timings"])
        if "citations" in chunk:
            self._citations = chunk["citations"] or self._citations
            self._search_results = chunk.get("search_results") or self._search_results
        for choice in loose.mappings(chunk.get("choices"))[:1]:
            self._understood = True
            delta = loose.mapping(choice.get("delta"))
            if not delta and "message" in choice:
                # A server that ignores `stream` sends one whole message.
                delta = loose.mapping(choice["message"])
                self._finish_reason = self._finish_reason or "stop"
            if thought := delta.get("reasoning_content") or delta.get("reasoning"):
                yield from self._think(loose.text(thought))
            content = delta.get("content") or delta.get("refusal")
            if isinstance(content, list):
                yield from self._read_parts(content)
            elif content:
                yield from self._tags.feed(loose.text(content))
            if self.calls is not None:
                self.calls.read(delta)
            if "annotations" in delta:
                self._annotate(loose.mappings(delta["annotations"]))
            if reason := choice.get("finish_reason"):
                if choice.get("error"):
                    raise _stream_error(choice["error"])
                # A relay may add its own "stop" after the real ending.
                if not self._finish_reason or self._finish_reason in endings.WHOLE:
                    self._finish_reason = loose.text(reason)[:100].lower()

    def _think(self, thought: str) -> Iterator[Thought]:
        if thought:
            self._tags.reasoned = True
            yield Thought(thought)

    def _read_parts(self, parts: list[Any]) -> Iterator[Output]:
        for part in loose.mappings(parts):
            if part.get("type") in ("thinking", "reasoning"):
                inner = part.get("thinking") or part.get("summary") or part.get("text")
                pieces = (loose.text(piece.get("text")) for piece in loose.mappings(inner))
                yield from self._think(loose.text(inner) or "".join(pieces))
            else:
                yield from self._tags.feed(loose.text(part.get("text") or part.get("refusal")))

    def _annotate(self, annotations: list[loose.Json]) -> None:
        for note in annotations:
            if note.get("type") == "url_citation" and len(self._annotated) < MAX_CITATIONS:
                cited = loose.mapping(note.get("url_citation")) or note
                url = loose.text(cited.get("url"))
                self._annotated[url] = self._annotated.get(url) or loose.text(cited.get("title"))


def _mere_text(chunk: loose.Json) -> str:
    """Nearly every chunk holds a piece of text, and nothing else that `_read_chunk` looks for."""
    try:
        [choice] = chunk["choices"]
        [(name, piece)] = choice["delta"].items()
    except (AttributeError, KeyError, TypeError, ValueError):
        return ""
    more = choice.get("finish_reason") or chunk.get("usage") or chunk.get("object") == "error"
    plain = name == "content" and not more and _RARE_KEYS.isdisjoint(chunk)
    return piece if plain and isinstance(piece, str) else ""


def _stream_error(body: Any) -> VendorError:
    complaint = Complaint(body)
    if complaint.status:
        return status_error(complaint.status, complaint.said, finding=complaint.finding)
    error = reported_error("The server reported an error", complaint.said, complaint.finding)
    error.final = complaint.finding.cause == "quota"
    return error
