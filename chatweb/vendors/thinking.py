"""Separates `<think>…</think>` at the start of a reply from the answer."""

import re
from collections.abc import Generator, Iterator
from typing import Literal

from chatweb.events.outputs import Delta, Thought, ThoughtSoFar

OPEN, CLOSE = "<think>", "</think>"
# A reply that quotes the tag this often is about it; and each look reads the whole reply.
MAX_QUOTED = 10

_FENCED = re.compile(r"^[ \t]*(`{3,}+|~{3,}+)[^`\n]*+\n.*?^[ \t]*\1", re.MULTILINE | re.DOTALL)
_FENCE = re.compile(r"^[ \t]*(```|~~~)", re.MULTILINE)
_SPAN = re.compile(r"(?<!`)(`{1,3})(?!`).*?(?<!`)\1(?!`)")


class ThinkTags:
    """Holds back only what may be the start of a tag, since a tag can span chunks.

    Some chat templates put the opening tag into the prompt, so text that began without one is
    "unsure": a closing tag may yet show it to be reasoning.
    """

    def __init__(self) -> None:
        self.answer: list[str] = []
        # Set when the reasoning came in a field of its own.
        self.reasoned = False
        self._phase: Literal["start", "thinking", "unsure", "gap", "answer"] = "start"
        self._held = ""
        self._quoted = 0

    def feed(self, text: str) -> Iterator[Delta | Thought | ThoughtSoFar]:
        text, self._held = self._held + text, ""
        if self._phase == "start":
            text = text.lstrip()
            if text.startswith(OPEN):
                self._phase, text = "thinking", text.removeprefix(OPEN)
            elif text.startswith(CLOSE):
                self._phase, text = "gap", text.removeprefix(CLOSE)
            elif OPEN.startswith(text) or CLOSE.startswith(text):
                self._held = text
                return
            else:
                self._phase = "answer" if self.reasoned else "unsure"
        if self._phase == "unsure":
            if "<" in text:
                text = yield from self._watch(text)
        elif self._phase == "thinking":
            thought, closed, text = text.partition(CLOSE)
            if closed:
                self._phase = "gap"
            else:
                thought = self._hold_tag(thought)
            if thought:
                yield Thought(thought)
        if self._phase == "gap" and (text := text.lstrip()):
            self._phase = "answer"
        if text:
            self.answer.append(text)
            yield Delta(text)

    def finish(self) -> Iterator[Delta | Thought | ThoughtSoFar]:
        held, self._held = self._held, ""
        if self._phase == "unsure" and held == CLOSE and not _is_quoted("".join(self.answer), ""):
            self.answer.clear()
            yield ThoughtSoFar()
        elif held and self._phase == "thinking":
            yield Thought(held)
        elif held:
            self.answer.append(held)
            yield Delta(held)

    def _watch(self, text: str) -> Generator[Delta | ThoughtSoFar, None, str]:
        """Returns the text that is left. A tag is judged once the character after it has come."""
        at = -1
        while 0 <= (at := text.find(CLOSE, at + 1)) < len(text) - len(CLOSE):
            before, after = text[:at], text[at + len(CLOSE) :]
            if not _is_quoted("".join(self.answer) + before, after[0]):
                if before:
                    yield Delta(before)
                yield ThoughtSoFar()
                self.answer.clear()
                self._phase = "gap"
                return after
            self._quoted += 1
            if self._quoted == MAX_QUOTED:
                self._phase = "answer"
                return text
        return self._hold_tag(text)

    def _hold_tag(self, text: str) -> str:
        if (tag := text.rfind("<")) >= 0 and CLOSE.startswith(text[tag:]):
            text, self._held = text[:tag], text[tag:]
        return text


def _is_quoted(before: str, following: str) -> bool:
    """Whether a closing tag stands in code, after its opening tag, or in a sentence about it."""
    prose = _FENCED.sub("", before[-20_000:])
    line = prose.rpartition("\n")[2]
    in_code = _FENCE.search(prose) or "`" in _SPAN.sub("", line) or line.startswith(("    ", "\t"))
    in_sentence = line.endswith(" ") and line.rstrip()[-1:].isalnum() and following in " .,;:)"
    in_quotes = line.endswith(tuple("\"'“„«(")) and following in "\"'”“»)"
    return bool(in_code or in_sentence or in_quotes or OPEN in before)
