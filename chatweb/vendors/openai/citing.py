"""Turns a model's "[2]" into a link to that passage's page, as the text streams."""

import re
from collections.abc import Callable
from contextlib import aclosing

from chatweb.events.blocks import Source
from chatweb.events.outputs import Delta, Rewrite, ThoughtSoFar, Usage
from chatweb.vendors.base import Outputs

_MARK = re.compile(r"`+|\[(\d{1,3}(?:, ?\d{1,3}){0,9})\](?!\()")
# What may become a mark with the next piece.
_UNFINISHED = re.compile(r"(?:`+|\[[\d, ]{0,40}\]?)\Z")


class Citations:
    """Pages are numbered as they are first cited, and so as they are listed under the reply."""

    def __init__(self, offered: Callable[[], list[Source]]) -> None:
        self.cited: list[Source] = []
        self._offered = offered
        self._held = self._fence = ""

    async def link(self, outputs: Outputs) -> Outputs:
        async with aclosing(outputs):
            async for output in outputs:
                if isinstance(output, Delta):
                    text = self._held + output.text
                    rest = _UNFINISHED.search(text)
                    text, self._held = (text[: rest.start()], rest[0]) if rest else (text, "")
                    if text:
                        yield Delta(_MARK.sub(self._replace, text))
                    continue
                if isinstance(output, Rewrite | ThoughtSoFar):
                    self.cited, self._held, self._fence = [], "", ""
                elif self._held and not isinstance(output, Usage):
                    yield self._rest()
                if isinstance(output, Rewrite):
                    output.text = _MARK.sub(self._replace, output.text)
                yield output
        if self._held:
            yield self._rest()

    def _rest(self) -> Delta:
        text, self._held = self._held, ""
        return Delta(_MARK.sub(self._replace, text))

    def _replace(self, mark: re.Match[str]) -> str:
        if not mark[1]:
            self._fence = "" if mark[0] == self._fence else self._fence or mark[0]
            return mark[0]
        offered, numbers = self._offered(), [int(number) for number in mark[1].split(",")]
        if self._fence or not all(0 < number <= len(offered) for number in numbers):
            return mark[0]
        return "".join(dict.fromkeys(self._link(offered[number - 1]) for number in numbers))

    def _link(self, source: Source) -> str:
        if source not in self.cited:
            self.cited.append(source)
        number = self.cited.index(source) + 1
        address = re.sub(r"[\s<>()\\]", lambda found: f"%{ord(found[0]):02X}", source.url)
        return f"[[{number}]]({address})" if address else f"[{number}]"
