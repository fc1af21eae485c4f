"""Joins the lines of a paragraph. The document's own spelling says which hyphens are real."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

_WORD = re.compile(r"[^\W\d_]+(?:-[^\W\d_]+)*")
_BROKEN = re.compile(r"([^\W\d_]+)[-\u2010]$")
_UNSPACED = re.compile("[\u0e00-\u0e7f\u3000-\u9fff\uff00-\uffef]")
_CONJUNCTIONS = re.compile(r"(and|or|und|oder|bzw|sowie|och|og|eller)\b")
_FIRST_PARTS = re.compile(
    "self|well|non|half|third|high|low|long|short|full|user|world|twenty|thirty|forty|fifty"
)
_LAST_PARTS = re.compile("based|free|friendly|known|specific|related|only|party|day|class|vous")


class Joiner:
    def __init__(self, lines: Sequence[str]) -> None:
        self._words: Counter[str] = Counter()
        breaks = []
        for before, line in pairwise(["", *lines]):
            words = _WORD.findall(line.lower())
            if (broken := _BROKEN.search(before[-40:])) and words:
                breaks.append(broken[1].lower() + words.pop(0))
            self._words.update(words[:-1] if _BROKEN.search(line[-2:]) else words)
        for word, count in list(self._words.items()):
            if word.count("-") > 1:
                self._words.update(dict.fromkeys(map("-".join, pairwise(word.split("-"))), count))
        confirmed = sum(word in self._words for word in breaks)
        # Word processors break only at a hyphen that is there already.
        self._hyphenates = confirmed > 0 or len(lines) < 60 or len(breaks) > len(lines) / 25

    def join(self, lines: Sequence[str]) -> str:
        parts = list(lines[:1])
        for line in lines[1:]:
            parts[-1:] = [self._ending(parts[-1], line), line]
        return "".join(parts).replace("\xad", "")

    def _ending(self, line: str, following: str) -> str:
        last, first = line.rpartition(" ")[2], following.partition(" ")[0]
        if line.endswith("\xad") or _UNSPACED.match(line[-1:]) or _UNSPACED.match(following):
            return line
        if "://" in last and last[-1] in "./-_" and re.match(r"[a-z\d].*?[/.)]\S", f"{first}."):
            return line
        if not re.search(r"\w[-\u2010]$", last[-2:]):
            return f"{line} "
        broken, rest = _BROKEN.search(last[-40:]), _WORD.match(following)
        if not broken or not rest:
            return line
        head, tail = broken[1].lower(), rest[0].lower().partition("-")[0]
        whole, hyphened = self._words[head + tail], self._words[f"{head}-{tail}"]
        if whole or hyphened:
            return line[:-1] if whole >= hyphened else line
        if _CONJUNCTIONS.match(following):
            return f"{line} "
        is_real = (
            not self._hyphenates
            or len(head) == 1
            or rest[0][0].isupper() != broken[1].isupper()
            or "-" in last[:-1] + rest[0]
            or _FIRST_PARTS.fullmatch(head)
            or _LAST_PARTS.fullmatch(tail)
            or all(len(part) > 3 and self._words[part] for part in (head, tail))
        )
        return line if is_real else line[:-1]
