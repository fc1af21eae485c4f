"""Finds a page's main text among its menus, banners and controls."""

import re
from collections.abc import Callable

from bs4 import BeautifulSoup, Tag

from .plain import TO_TOP

HEADINGS = ["h1", "h2", "h3", "h4", "h5", "h6"]

_UNSEEN = {"head", "title", "script", "style", "template", "noscript", "svg", "iframe", "canvas"}
_FIELDS = {"input", "select", "textarea", "datalist", "video", "audio", "object"}
_AROUND = {"nav", "dialog", "search"}
_ROLES = {"navigation", "banner", "contentinfo", "search", "dialog", "alertdialog", "menu"}
_ROLES |= {"menubar", "toolbar", "doc-toc"}
_CLUTTER = re.compile(
    r"nav-?(header|footer|bar|box)|(site|global)-(header|footer)|bread-?crumbs?|skip-(link|to.*)"
    r"|headerlink|(heading|header)-anchor|hash-link|mw-editsection|modal|popup|material-icons.*"
    r"|sr-only|visually-?hidden|screen-reader-text|(social-)?share-(buttons|links)"
    r"|newsletter(-(signup|form|popup))?|announcement-bar|related-(products|posts)"
    r"|.*(cookies?|consent|gdpr)-?(banner|bar|notice|consent|popup|modal|dialog|law|message).*"
    r"|onetrust-.*|cybot-?cookiebot.*|cc-(window|banner)|cmplz-cookie.*|usercentrics-.*"
)
# A restaurant has a menu too, so these count only where the text is mostly links.
_MAYBE_LINKS = re.compile(
    r"\b(nav|navigation|(top|sub|side|main)nav|menu|sidebar|toc|toctree|contents|pagination|pager"
    r"|related|share|social)\b"
)
_EDGES = {"header", "footer", "masthead", "sidebar", "topbar", "top-bar"}
_CONSENT = re.compile(r"cookie|consent|gdpr")
_AGREES = re.compile(r"(i |alle? )?(ac+ept|akzept|agree|allow|got it|ok\b)", re.IGNORECASE)
_HIDDEN = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden")


def main_text(page: BeautifulSoup) -> Tag:
    """Changes the page. Buttons and hidden panels stay, since an accordion is made of them."""
    prune(page, lambda tag: tag.name in _UNSEEN or tag.name in _FIELDS)
    marked = page.find_all(lambda tag: tag.name == "main" or tag.get("role") == "main")
    main = max(marked, key=lambda tag: len(words(tag)), default=None)
    root = main if main and words(main) else page
    title = root.find("h1")
    # Themes give wrappers such names as "modal-open" and "with-sidebar".
    spine = {id(parent) for parent in title.parents} if title else set()
    size = len(words(root))

    def is_clutter(tag: Tag) -> bool:
        if tag.name in ("html", "body"):
            return False
        if tag.name in _AROUND or tag.get("role") in _ROLES or leads_to_top(tag):
            return True
        if root is page and _is_edge(tag):
            return id(tag) not in spine or link_share(tag) > 0.3
        if id(tag) in spine:
            return False
        return _is_named_clutter(tag, size) or _is_link_list(tag, strict=root is page)

    prune(root, is_clutter)
    return root


def drop_controls(root: Tag, panels: set[int]) -> None:
    """What is left of forms and scripts once the questions are headings."""

    def is_control(tag: Tag) -> bool:
        if tag.name == "button" or (tag.name == "label" and tag.find_parent("form")):
            return True
        hidden = tag.has_attr("hidden") or tag.get("aria-hidden") == "true"
        if not (hidden or _HIDDEN.search(str(tag.get("style", "")))) or id(tag) in panels:
            return False
        # A short text that nothing opens is a script's message, such as "Added to your basket".
        before = tag.find_previous(string=re.compile(r"\S"))
        is_answer = before and before.find_parent(HEADINGS[1:])
        return not is_answer and not tag.find(HEADINGS) and len(words(tag)) < 200

    prune(root, is_control)


def leads_to_top(tag: Tag) -> bool:
    if tag.name != "a":
        return False
    href, text = str(tag.get("href", "#")), words(tag)
    if "#" not in href and not href.startswith("javascript:"):
        return False
    # In any language, if it stands by itself.
    is_alone = href == "#top" and len(text) < 30 and tag.parent and words(tag.parent) == text
    return bool(TO_TOP.fullmatch(text) or (is_alone and not tag.find_parent(HEADINGS)))


def prune(root: Tag, unwanted: Callable[[Tag], bool]) -> None:
    stack = [root]
    while stack:
        for child in list(stack.pop().children):
            if isinstance(child, Tag) and unwanted(child):
                child.extract()
            elif isinstance(child, Tag):
                stack.append(child)


def words(tag: Tag) -> str:
    return " ".join(tag.get_text().split())


def names(tag: Tag) -> list[str]:
    """Its classes and id, with `cookieBar` and `cookie_bar` as `cookie-bar`."""
    # A section's id is made from its heading, and so says nothing of its part in the layout.
    named_by_text = tag.name in ("section", "dt", *HEADINGS)
    found = [*tag.get_attribute_list("class"), None if named_by_text else tag.get("id")]
    return [re.sub(r"(?<=[a-z])(?=[A-Z])|_+", "-", str(name)).lower() for name in found if name]


def _is_edge(tag: Tag) -> bool:
    is_edge = tag.name in ("header", "footer", "aside") or _EDGES.intersection(names(tag))
    is_note = tag.get("role") in ("note", "doc-footnote")
    return bool(is_edge) and not is_note and not tag.find_parent(["article", "section", "details"])


def _is_named_clutter(tag: Tag, page_size: int) -> bool:
    own = names(tag)
    if any(map(_CLUTTER.fullmatch, own)):
        return len(words(tag)) < max(page_size / 2, 1500)
    joined = " ".join(own)
    if _CONSENT.search(joined) and len(words(tag)) < 1000:
        return any(_AGREES.match(words(control)) for control in tag.find_all(["button", "a"]))
    is_suspect = tag.name in ("aside", "footer") or _MAYBE_LINKS.search(joined)
    return bool(is_suspect) and link_share(tag) > 0.6


def _is_link_list(tag: Tag, strict: bool) -> bool:
    """A contents list; on a page that does not mark its main part, a menu too."""
    if tag.name not in ("ul", "ol", "div", "p", "td") or (not strict and tag.name[1:] != "l"):
        return False
    links = tag.find_all("a", href=True)
    if len(links) < 3 or link_share(tag) < 0.85 or tag.find(HEADINGS):
        return False
    if all(str(link["href"]).startswith("#") for link in links):
        return True
    before = tag.find_previous_sibling()
    introduced = before and (before.name in HEADINGS[1:] or words(before).endswith(":"))
    return strict and not introduced and not tag.find_parent(["details", "dd", "article", "li"])


def link_share(tag: Tag) -> float:
    def letters(part: Tag) -> int:
        return sum(map(str.isalnum, part.get_text()))

    links = [link for link in tag.find_all("a", href=True) if not opens_panel(link)]
    return sum(map(letters, links)) / max(letters(tag), 1)


def opens_panel(tag: Tag) -> bool:
    if tag.name == "a" and tag.parent and tag.parent.has_attr("aria-controls"):
        return True
    toggles = tag.get("data-toggle") or tag.get("data-bs-toggle")
    return tag.has_attr("aria-controls") or toggles in ("collapse", "tab", "pill")
