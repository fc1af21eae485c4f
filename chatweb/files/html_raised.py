"""Raised digits are cents, a footnote mark or a power. None may join the number before them."""

import re
from itertools import islice

from bs4 import Tag
from bs4.element import NavigableString

from . import plain
from .html_clutter import names, words

_MONEY = r"(?:[$£€¥₹₺]|\b(?:USD|EUR|GBP|CHF|kr|zł|Kč)\b)"
_PRICE = re.compile(rf"({_MONEY}\s?)?(?<![\d.,])(\d{{1,3}}(?:[.,]\d{{3}})+|\d+)([.,]\d\d)?$")
_STYLE = re.compile(r"vertical-align\s*:\s*super")
_CENTS = re.compile(r"(.*-)?(cents?|pence|decimals?|fraction|sup|superscript)")


def set_apart(root: Tag) -> None:
    for tag in root.find_all(_is_raised):
        text = words(tag)
        if not tag.parent or not text[:1].isdigit() or tag.find_parent(["pre", "sup"]):
            continue
        link = tag.find("a") or (tag.parent if _is_only_link(tag.parent, text) else None)
        near = (part for part in tag.previous_elements if type(part) is NavigableString)
        before = "".join(reversed([str(part)[-30:] for part in islice(near, 4)]))
        after = "".join(part.get_text() for part in islice(tag.next_siblings, 2))
        price = _PRICE.search(before)
        is_money = price and (price[1] or re.match(rf"\s?{_MONEY}", after))
        if not link and re.search(r"\d[.,]$", before) and re.fullmatch(r"\d\d", text):
            shown = text
        elif price and is_money and not (link or price[3]) and re.fullmatch(r"\d\d\W?", text):
            shown = ("," if "." in price[2] else ".") + text
        elif link or is_money:
            shown = plain.raised(before, text)
            shown = f" {text}" if shown == text else shown
        elif tag.name == "sup" or _STYLE.search(str(tag.get("style", ""))):
            shown = f"^{text}"
        else:
            shown = f" {text}" if price else text
        (tag.parent if link is tag.parent else tag).replace_with(shown)


def _is_raised(tag: Tag) -> bool:
    if tag.name not in ("span", "small", "a"):
        return tag.name == "sup"
    return bool(_STYLE.search(str(tag.get("style", "")))) or any(map(_CENTS.fullmatch, names(tag)))


def _is_only_link(tag: Tag, text: str) -> bool:
    return tag.name == "a" and words(tag) == text and tag.parent is not None
