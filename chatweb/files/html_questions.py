"""Makes a heading of each question in an FAQ, however the page builds it."""

import json
import re
from collections.abc import Iterator
from typing import Any

from bs4 import BeautifulSoup, Tag

from .html_clutter import HEADINGS, names, opens_panel, words

MAX_QUESTION_CHARACTERS = 300

_ASKS = ("?", "\uff1f", "\u061f")
_NAMED = re.compile(
    r"(.*-)?(question|faq-q|(faq|accordion|toggle|collapsible)(-item)?-+"
    r"(title|header|heading|button|toggle|trigger))"
)
_NO_QUESTION = re.compile(
    r"\W*((read|show|see|view|learn) (more|less|all)|more|close|menu)?\W*", re.I
)
_ICONS = " +\u2212\u25b8\u25b6\u25bc\u25be\u2304\u203a"


def declared_pairs(page: BeautifulSoup) -> list[tuple[str, str]]:
    """schema.org questions in JSON-LD, with their answers in HTML."""
    pairs: list[tuple[str, str]] = []
    for script in page.find_all("script", type="application/ld+json"):
        try:
            pairs.extend(_pairs(json.loads(script.get_text(), strict=False)))
        except (ValueError, RecursionError):
            continue
    return pairs


def mark_questions(root: Tag, declared: list[tuple[str, str]]) -> set[int]:
    """Returns the `id()` of each panel that something on the page opens."""
    _set_off_bold_questions(root)
    tags = root.find_all(True)
    by_id = {str(tag["id"]): tag for tag in tags if tag.has_attr("id")}
    asked = {_key(question) for question, _ in declared}
    panels: set[int] = set()
    done: set[int] = set()
    levels: dict[int, int] = {}
    level = 1
    for tag in tags:
        if id(tag) in done:
            continue
        panel = _panel(tag, by_id)
        if panel:
            panels.add(id(panel))
        if tag.name in HEADINGS:
            # The next question is this one's equal, not its part.
            level = max(int(tag.name[1]) - words(tag).endswith(_ASKS), 1)
        elif not _is_question(tag, panel, asked):
            continue
        inside = tag.find_all(True)
        done.update(map(id, inside))
        panels.update(id(found) for part in inside if (found := _panel(part, by_id)))
        if tag.name not in HEADINGS:
            own = tag.find(HEADINGS)
            outer = next((levels[id(p)] for p in tag.parents if id(p) in levels), level)
            depth = int(own.name[1]) if own else min(outer + 1, 6)
            if tag.name in ("dt", "summary") and (held := tag.find_next_sibling()):
                levels[id(held)] = depth
            tag.name = f"h{depth}"
            # Tabs stand in a row, away from their panels.
            if panel and not any(parent is panel for parent in tag.parents):
                tag.extract()
                if not (first := panel.find(HEADINGS)) or words(first) != words(tag):
                    panel.insert_before(tag)
            elif isinstance(after := tag.next_sibling, Tag) and after.name == "br":
                after.extract()
        _flatten(tag)
    _add_missing(root, declared)
    return panels


def _set_off_bold_questions(root: Tag) -> None:
    """Gives each a line of its own, where two or more run on into their answers."""
    found = []
    for bold in root.find_all(["strong", "b"]):
        text, outer = words(bold), bold
        if not text or len(text) > MAX_QUESTION_CHARACTERS:
            continue
        while (up := outer.parent) and up.name in ("span", "em", "font") and words(up) == text:
            outer = up
        after = outer.next_sibling
        mark = str(after)[:1] if isinstance(after, str) and after.startswith(_ASKS) else ""
        before = next((part for part in outer.previous_siblings if str(part).strip()), None)
        if (
            (mark or text.endswith(_ASKS))
            and (before is None or (isinstance(before, Tag) and before.name == "br"))
            and (outer.parent and outer.parent.name in ("p", "li", "div"))
            and words(outer.parent) != text
            and not bold.find_parent(["td", "th", "a", "summary", "button", *HEADINGS])
        ):
            found.append((bold, outer, mark))
    for bold, outer, mark in found if len(found) > 1 else []:
        if mark and (after := outer.next_sibling):
            after.replace_with(str(after)[1:])
            bold.append(mark)
        if outer is not bold:
            outer.replace_with(bold.extract())
        bold.insert_after(Tag(name="br"))


def _is_question(tag: Tag, panel: Tag | None, asked: set[str]) -> bool:
    if tag.name == "dt":
        in_faq = tag.parent and "faq" in " ".join(names(tag.parent))
        # With an id it is an entry that can be linked to, as in a reference manual.
        if in_faq or tag.has_attr("id") or tag.find("button") or words(tag).endswith(_ASKS):
            return True
    if tag.name in ("strong", "b") and _is_own_line(tag) and words(tag).endswith(_ASKS):
        return not tag.find_parent(["td", "th"])
    is_marked = (
        panel
        or tag.name == "summary"
        or any(map(_NAMED.fullmatch, names(tag)))
        or (tag.get("itemprop") == "name" and _is_in_question(tag))
    )
    if not (is_marked or asked or tag.name in ("button", "label")):
        return False
    if tag.name not in ("summary", "button") and len(tag.find_all(["p", "div"], limit=2)) > 1:
        return False
    text = words(tag).strip(_ICONS)
    if len(text) > MAX_QUESTION_CHARACTERS or _NO_QUESTION.fullmatch(text):
        return False
    if tag.name != "summary" and tag.find(["summary", *HEADINGS]):
        return False  # the question proper is further in
    if is_marked:
        # "Question" may name the box around a question and its answer.
        return bool(panel) or tag.name == "summary" or not re.search(r"\?\s*\w.*[.!]$", text)
    if _key(text) in asked:
        return tag.name != "a" and not tag.find(["a", "button"])
    is_toggle = tag.name in ("button", "label") and not tag.find_parent("form")
    return is_toggle and text.endswith(_ASKS) and bool(tag.find_next_sibling(["div", "p"]))


def _is_own_line(tag: Tag) -> bool:
    beside = [
        next((part for part in side if str(part).strip()), None)
        for side in (tag.previous_siblings, tag.next_siblings)
    ]
    breaks = ("br", "p", "div")
    return all(part is None or (isinstance(part, Tag) and part.name in breaks) for part in beside)


def _is_in_question(tag: Tag) -> bool:
    scope = tag.find_parent(itemtype=True)
    return scope is not None and str(scope["itemtype"]).endswith("/Question")


def _panel(tag: Tag, by_id: dict[str, Tag]) -> Tag | None:
    if not opens_panel(tag):
        return None
    for name in ("aria-controls", "data-bs-target", "data-target", "href"):
        if (panel := by_id.get(str(tag.get(name, "")).removeprefix("#"))) and words(panel):
            return panel
    return None


def _flatten(heading: Tag) -> None:
    for icon in heading.find_all(True, attrs={"aria-hidden": "true"}):
        if len(words(icon)) < len(words(heading)):
            icon.extract()
    for gap in heading.find_all(["br", "div", "p"]):
        gap.insert_before(" ")
    text = words(heading).rstrip("¶ ").lstrip(_ICONS)
    # A plus is an icon, but not in "C++" or "18+".
    heading.string = re.sub(rf"(?<=[?\s])[{_ICONS}]+$", "", text).strip()
    heading.attrs = {}


def _add_missing(root: Tag, declared: list[tuple[str, str]]) -> None:
    """Some pages fetch an answer only when its question is opened."""
    if not declared:
        return
    shown = _key(root.get_text())
    headings = {_key(words(heading)): heading for heading in root.find_all(HEADINGS)}
    for question, source in dict(declared).items():
        answer = BeautifulSoup(f"<h2></h2><div>{source}</div>", "html.parser")
        heading, body = answer.find_all(True, limit=2)
        known = headings.get(_key(question))
        if known and _is_answered(known):
            continue
        if known:
            known.insert_after(body)
        elif _key(question) not in shown or _key(body.get_text())[:60] not in shown:
            heading.string = question
            root.extend([heading, body])


def _is_answered(heading: Tag) -> bool:
    own = heading.string
    after = own.find_next(string=re.compile(r"\w")) if own else None  # type: ignore[attr-defined]
    return after is not None and not after.find_parent(HEADINGS)


def _pairs(value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and "acceptedAnswer" in value:
        answer = value["acceptedAnswer"]
        answer = answer[0] if answer and isinstance(answer, list) else answer
        text = answer.get("text") if isinstance(answer, dict) else None
        if isinstance(question := value.get("name"), str) and isinstance(text, str):
            heading = BeautifulSoup(f"<p>{_storable(question)}</p>", "html.parser")
            yield words(heading), _storable(text)
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _pairs(item)


def _storable(text: str) -> str:
    """JSON can hold NUL and half an emoji, which a database cannot."""
    return text.replace("\0", "").encode(errors="replace").decode()


def _key(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))
