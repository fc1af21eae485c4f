"""The main text of an HTML page as Markdown."""

import copy
import re
import warnings
from urllib.parse import quote, urljoin

from bs4 import BeautifulSoup, Tag
from markdownify import MarkdownConverter

from .html_clutter import HEADINGS, drop_controls, leads_to_top, main_text, names, prune, words
from .html_questions import declared_pairs, mark_questions
from .html_raised import set_apart
from .html_tabs import drop_empty_panels, title_panels

_BLOCKS = {"dd", "dl", "details", "summary", "figure", "address", "aside", "header", "footer"}
_BLOCKS |= {"form", "fieldset", "main", "center"}
_OF_HEAD = {"title", "base", "meta", "link", "style", "script", "noscript", "template"}
_TABLE_PARTS = ["table", "thead", "tbody", "tfoot", "tr", "td", "th"]
_MARKUP = re.compile(
    r"[*`]|(?<![^\W_])_|_(?![^\W_])|<(?=[a-zA-Z/!?])|\](?=\()"
    r"|\\(?=[!-/:-@\[-`{-~]|$)|&(?=#?\w+;)|~(?=~)"
)
_LINE_MARKUP = re.compile(r"^([ \t]*)(#{1,6}(?=\s|$)|>|~~~|[=-]{2,}\s*$)", re.MULTILINE)


def file_markdown(source: str) -> str:
    return markdown(content(parse(source)))


def cell_markdown(source: str) -> str:
    """All of a table's cell is text, and nothing in it may start a passage."""
    page = parse(source)
    prune(page, lambda tag: tag.name in ("head", "script", "style") or leads_to_top(tag))
    set_apart(page)
    for heading in page.find_all(HEADINGS):
        heading.string = words(heading)
        heading.name = "strong"
        heading.wrap(page.new_tag("p"))
    for code in page.find_all("pre"):
        lines = code.get_text().strip().splitlines()
        code.clear()
        code.name = "p"
        for line in lines:
            code.extend([page.new_tag("code", string=line), page.new_tag("br")])
    return markdown(_simplified(page, ""))


def parse(source: str) -> BeautifulSoup:
    with warnings.catch_warnings(action="ignore"):  # that it looks like XML, or like an address
        # lxml would drop whatever follows a closing tag that comes too early.
        page = BeautifulSoup(re.sub(r"</(body|html)\s*>", "", source, flags=re.I), "lxml")
    for head in page.find_all("head"):
        _end_head(head)
    return page


def _end_head(head: Tag) -> None:
    """A browser ends it at the first tag that shows, but lxml only at one that HTML 4 has."""
    shown = head.find(lambda tag: tag.name not in _OF_HEAD, recursive=False)
    if shown:
        head.insert_after(shown, *shown.next_siblings)


def content(page: BeautifulSoup, base: str = "") -> Tag:
    """Changes the page. With `base`, links become absolute."""
    declared = declared_pairs(page)
    title_panels(page)
    root = main_text(page)
    set_apart(root)
    drop_controls(root, mark_questions(root, declared))
    drop_empty_panels(root)
    return _simplified(root, base)


def _simplified(root: Tag, base: str) -> Tag:
    for heading in root.find_all(HEADINGS):
        if not words(heading):
            heading.extract()
        # In a list or a table, Markdown's heading would start no passage.
        for parent in list(heading.parents):
            if parent.name == "table":
                _unmake_table(parent)
            elif parent.name in ("li", "ul", "ol", "blockquote", "a", "span", "b", "strong", "p"):
                parent.name = "div"
    for table in root.find_all("table"):
        if table.get("role") == "presentation" or table.find(["table", "pre"]):
            _unmake_table(table)
        else:
            _fill_spans(table)
    for tag in root.find_all(True):
        if tag.name in _BLOCKS:
            tag.name = "div"
        elif tag.name == "dt":
            tag.name = "p"
        elif tag.name == "span" and _is_set_apart(tag):
            tag.insert_before(" ")
        elif tag.name == "img":
            tag.replace_with(str(tag.get("alt", "")))
        elif tag.name == "a":
            tag.attrs = {"href": _target(str(tag.get("href", "")), base)}
            # Straight after "!", a link is a picture.
            before = tag.previous_element
            if tag["href"] and isinstance(before, str) and before.endswith("!"):
                tag.insert_before(" ")
    return root


def markdown(root: Tag) -> str:
    converter = _Converter(heading_style="ATX", bullets="-", table_infer_header=True)
    return str(converter.convert_soup(root)).strip()


class _Converter(MarkdownConverter):
    def escape(self, text: str, parent_tags: set[str]) -> str:
        """Only what would be misread. A heading is a passage's title, and shown as it is."""
        if parent_tags.intersection(HEADINGS):
            return text
        # In a chat bubble every line break shows.
        text = _MARKUP.sub(r"\\\g<0>", text.replace("\n", " "))
        if "a" in parent_tags and text.count("[") != text.count("]"):
            text = re.sub(r"\[|\](?!\()", r"\\\g<0>", text)
        return _LINE_MARKUP.sub(r"\1\\\2", text)

    def convert_pre(self, el: Tag, text: str, parent_tags: set[str]) -> str:
        if not text.strip():
            return ""
        around = [el, *el.find_all("code", limit=1), *el.find_parents(limit=2)]
        named = " ".join(name for tag in around for name in names(tag))
        language = re.search(r"\b(?:language|highlight)-(?!default|none)(\w+)", named)
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
        code = text.strip("\n").rstrip()
        return f"\n\n{fence}{language[1] if language else ''}\n{code}\n{fence}\n\n"

    def convert_sup(self, el: Tag, text: str, parent_tags: set[str]) -> str:
        """A footnote mark must not join the number before it."""
        return f"^{text}" if text[:1].isdigit() else text

    def convert_td(self, el: Tag, text: str, parent_tags: set[str]) -> str:
        cell = " ".join(text.split()).replace("|", "\\|")
        return f" {cell}{' |' * _span(el, 'colspan')}"

    convert_th = convert_td


def _is_set_apart(span: Tag) -> bool:
    """By styles alone, as a label and its value often are."""
    before = span.previous_sibling
    if not isinstance(before, Tag) or not span.parent or span.parent.name not in ("div", "li"):
        return False
    left, right = before.get_text(), span.get_text()
    is_joined = len(left) > 1 and len(right) > 1 and left[-1].isalnum() and right[0] not in " .,"
    return is_joined and not span.find_parent("pre")


def _unmake_table(table: Tag) -> None:
    """It only lays the page out. Tables inside it stay."""
    parts = [
        part for part in table.find_all(_TABLE_PARTS[1:]) if part.find_parent("table") is table
    ]
    for part in (table, *parts):
        part.name = "div"


def _fill_spans(table: Tag) -> None:
    """Markdown has no cell that spans rows, so each row gets a copy."""
    if not table.find(rowspan=True):
        return
    above: dict[int, tuple[Tag, int]] = {}
    for row in table.find_all("tr"):
        cells = [cell.extract() for cell in row.find_all(["td", "th"], recursive=False)]
        column = 0
        while cells or column in above:
            if column in above:
                cell, left = above.pop(column)
                cell = copy.copy(cell)
            else:
                cell = cells.pop(0)
                left = _span(cell, "rowspan")
            row.append(cell)
            if left > 1:
                above[column] = cell, left - 1
            column += _span(cell, "colspan")


def _span(cell: Tag, name: str) -> int:
    value = str(cell.get(name, ""))
    return max(int(value), 1) if re.fullmatch("[0-9]{1,2}", value) else 1


def _target(href: str, base: str) -> str:
    """Empty for a link that a reader cannot follow."""
    try:
        target = urljoin(base, href.strip()) if href.strip("# ") else ""
    except ValueError:
        return ""
    if re.match(r"(?!(https?|mailto|tel):)[^/?#]*:", target, re.I):
        return ""
    return quote(target, safe="%/:?#@!$&'*+,;=~[]")
