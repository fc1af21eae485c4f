"""Tabs stand in a row, away from their text. Each becomes a heading at the top of its panel."""

from bs4 import BeautifulSoup, Tag

from .html_clutter import HEADINGS, words


def title_panels(page: BeautifulSoup) -> None:
    """Before menus are dropped, since a row of tabs is often marked as one."""
    tabs, panels = page.select('[role="tab"]'), page.select('[role="tabpanel"]')
    by_id = {str(tab.get("id")): tab for tab in tabs if tab.get("id")}
    by_target = {
        str(target).removeprefix("#"): tab
        for tab in tabs
        if (target := tab.get("aria-controls") or tab.get("href"))
    }
    in_order = tabs if len(tabs) == len(panels) else []
    # Read first: a panel is the equal of the one before it, whatever headings that has.
    levels: dict[int, int] = {}
    for panel in panels:
        above = panel.find_previous(HEADINGS)
        levels.setdefault(id(panel.parent), int(above.name[1]) + 1 if above else 2)
    for at, panel in enumerate(panels):
        for name in ("hidden", "aria-hidden", "style"):
            panel.attrs.pop(name, None)
        tab = by_target.get(str(panel.get("id"))) or by_id.get(str(panel.get("aria-labelledby")))
        tab = tab or (in_order[at] if in_order else None)
        if not tab or not tab.parent or any(parent is tab for parent in panel.parents):
            continue
        own = tab if tab.name in HEADINGS else tab.find(HEADINGS) or tab.find_parent(HEADINGS)
        level = min(int(own.name[1]) if own else levels[id(panel.parent)], 6)
        tab.extract()
        inside = panel.find_all(HEADINGS)
        if not words(tab) or (inside and words(inside[0]) == words(tab)):
            continue
        deeper = max(level + 1 - min((int(h.name[1]) for h in inside), default=7), 0)
        for heading in inside:
            heading.name = f"h{min(int(heading.name[1]) + deeper, 6)}"
        for heading in tab.find_all(HEADINGS):
            heading.unwrap()
        tab.name, tab.attrs = f"h{level}", {}
        panel.insert(0, tab)


def drop_empty_panels(root: Tag) -> None:
    """A script fills these when they are opened."""
    for panel in root.select('[role="tabpanel"]'):
        texts = (text for text in panel.strings if text.strip())
        if all(text.find_parent(HEADINGS) for text in texts):
            panel.extract()
