"""Turns a model's "[2]" into a link to that passage's page, as the text streams."""

import re
from collections.abc import Callable
from contextlib import aclosing
from urllib.parse import quote

from chatweb.events.blocks import Source
from chatweb.events.outputs import Delta, Rewrite, ThoughtSoFar, Usage
from chatweb.vendors.base import Outputs

# The second form is ours, which a model copies from its earlier replies.
_MARK = re.compile(
    r"`+|(?P<bang>!?)(?:\[(?P<numbers>\d{1,3}(?:, ?\d{1,3}){0,9})\](?!\()"
    r"|\[\[(?P<copied>\d{1,3})\]\](?:\((?P<address>[^\s()]{0,2000})\))?)"
)
# What may become a mark with the next piece.
_UNFINISHED = re.compile(
    r"(?:`+|!|!?\[{1,2}[\d, ]{0,40}\]?|!?\[\[\d{1,3}\]\](?:\([^\s()]{0,2000})?)\Z"
)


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
        if mark[0].startswith("`"):
            self._fence = "" if mark[0] == self._fence else self._fence or mark[0]
            return mark[0]
        offered = self._offered()
        numbers = [int(number) for number in (mark["numbers"] or mark["copied"]).split(",")]
        if address := mark["address"]:
            # Its number is from another reply, so only its address says what is meant.
            numbers = [n for n, source in enumerate(offered, 1) if _address(source) == address][:1]
        if self._fence or not numbers or not all(0 < n <= len(offered) for n in numbers):
            return mark[0]
        links = "".join(dict.fromkeys(self._link(offered[number - 1]) for number in numbers))
        # Straight after "!", a link is a picture.
        return f"! {links}" if mark["bang"] else links

    def _link(self, source: Source) -> str:
        if source not in self.cited:
            self.cited.append(source)
        number = self.cited.index(source) + 1
        return f"[[{number}]]({_address(source)})" if source.url else f"[{number}]"


def _address(source: Source) -> str:
    return re.sub(r"[\s<>()\\]", lambda found: quote(found[0]), source.url)
