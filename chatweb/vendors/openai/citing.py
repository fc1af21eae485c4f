"""Turns a model's "[2]" into a link to that passage's page, as the text streams."""

import re
from collections.abc import Callable, Sequence
from contextlib import aclosing
from urllib.parse import quote

from chatweb.events.blocks import Source
from chatweb.events.outputs import Delta, Rewrite, ThoughtSoFar, Usage
from chatweb.vendors.base import Outputs

# The second form is ours, which a model copies from its earlier replies.
_MARK = re.compile(
    r"`+|~{3,}|(?P<bang>!?)(?:\[(?P<numbers>\d{1,3}(?:, ?\d{1,3}){0,9})\](?!\()"
    r"|\[\[(?P<copied>\d{1,3})\]\](?:\((?P<address>[^\s()]{0,2000})\))?)"
)
# What may become a mark with the next piece.
_UNFINISHED = re.compile(
    r"(?:`+|~+|!|!?\[{1,2}[\d, ]{0,40}\]?|!?\[\[\d{1,3}\]\](?:\([^\s()]{0,2000})?)\Z"
)
# What comes before an index or a list in code. Models also cite straight after a word: "days[1]".
_CODE = re.compile(
    r"(?:(?<!\w)(?:[a-z]|arr|array|args|argv|nums|lst|list|rows?|[A-Za-z]\w*[_.][a-z_]\w*"
    r"|[a-z]{2,}[A-Z]\w*|[A-Za-z_]\w*(?:\([^()]*\)|\[[^\[\]\d]+\]))(?:\[[^\[\]]*\])*|= ?)\Z",
    re.ASCII,
)
_LOOK_BACK = 80


class Citations:
    """Pages are numbered as they are first cited, and so as they are listed under the reply."""

    def __init__(self, offered: Callable[[], Sequence[Source]], shown: bool = True) -> None:
        """Marks that are not `shown` are removed."""
        self.cited: list[Source] = []
        self._offered = offered
        self._shown = shown
        self._held = self._fence = self._before = ""

    async def link(self, outputs: Outputs) -> Outputs:
        async with aclosing(outputs):
            async for output in outputs:
                if isinstance(output, Delta):
                    text = self._held + output.text
                    rest = _UNFINISHED.search(text)
                    cut = rest.start() if rest else len(text)
                    if not self._shown:
                        cut = len(text[:cut].rstrip(" "))  # spaces go with their mark
                    text, self._held = text[:cut], text[cut:]
                    if text := self._linked(text):
                        yield Delta(text)
                    continue
                if isinstance(output, Rewrite | ThoughtSoFar):
                    self.cited, self._held, self._fence, self._before = [], "", "", ""
                elif self._held and not isinstance(output, Usage):
                    yield self._rest()
                if isinstance(output, Rewrite):
                    output.text = self._linked(output.text)
                yield output
        if self._held:
            yield self._rest()

    def _rest(self) -> Delta:
        text, self._held = self._held, ""
        return Delta(self._linked(text))

    def _linked(self, text: str) -> str:
        parts, end = [], 0
        for mark in _MARK.finditer(text):
            between, link = text[end : mark.start()], self._replace(mark)
            parts += [between if link else between.rstrip(" "), link]
            end = mark.end()
        self._before = (self._before + text)[-_LOOK_BACK:]
        return "".join([*parts, text[end:]])

    def _is_code(self, mark: re.Match[str]) -> bool:
        if self._fence or mark["bang"] or mark["copied"]:
            return bool(self._fence)
        before = self._before + mark.string[max(mark.start() - _LOOK_BACK, 0) : mark.start()]
        return bool(_CODE.search(before[-_LOOK_BACK:]))

    def _replace(self, mark: re.Match[str]) -> str:
        if mark[0].startswith(("`", "~")):
            self._fence = "" if mark[0] == self._fence else self._fence or mark[0]
            return mark[0]
        offered = self._offered()
        numbers = [int(number) for number in (mark["numbers"] or mark["copied"]).split(",")]
        if address := mark["address"]:
            # Its number is from another reply, so only its address says what is meant.
            numbers = [n for n, source in enumerate(offered, 1) if _address(source) == address][:1]
        if self._is_code(mark) or not numbers or not all(0 < n <= len(offered) for n in numbers):
            return mark[0]
        links = "".join(dict.fromkeys(self._link(offered[number - 1]) for number in numbers))
        if not self._shown:
            return mark["bang"]
        # Straight after "!", a link is a picture.
        return f"! {links}" if mark["bang"] else links

    def _link(self, source: Source) -> str:
        if source not in self.cited:
            self.cited.append(source)
        number = self.cited.index(source) + 1
        return f"[[{number}]]({_address(source)})" if source.url else f"[{number}]"


def _address(source: Source) -> str:
    return re.sub(r"[\s<>()\\]", lambda found: quote(found[0]), source.url)
