"""Separates `<think>…</think>` at the start of a reply from the answer."""

from collections.abc import Iterator
from typing import Literal

from chatweb.events.outputs import Delta, Thought

OPEN, CLOSE = "<think>", "</think>"


class ThinkTags:
    """Holds back only what may be the start of a tag, since a tag can span chunks."""

    def __init__(self) -> None:
        self._phase: Literal["start", "thinking", "gap", "answer"] = "start"
        self._held = ""

    def feed(self, text: str) -> Iterator[Delta | Thought]:
        text, self._held = self._held + text, ""
        if self._phase == "start":
            start = text.lstrip()
            if start.startswith(OPEN):
                self._phase, text = "thinking", start.removeprefix(OPEN)
            elif OPEN.startswith(start):
                self._held = start
                return
            else:
                self._phase = "gap"
        if self._phase == "thinking":
            thought, closed, text = text.partition(CLOSE)
            if closed:
                self._phase = "gap"
            elif (tag := thought.rfind("<")) >= 0 and CLOSE.startswith(thought[tag:]):
                thought, self._held = thought[:tag], thought[tag:]
            if thought:
                yield Thought(thought)
        if self._phase == "gap" and (text := text.lstrip()):
            self._phase = "answer"
        if text:
            yield Delta(text)

    def finish(self) -> Iterator[Delta | Thought]:
        if self._held:
            yield Thought(self._held) if self._phase == "thinking" else Delta(self._held)
