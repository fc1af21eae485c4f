"""The stand-alone admin's main links, in the order of the work."""

from typing import NamedTuple

from django.urls import reverse

from .places import Places, url

# A section leads to the first of its pages that the user may open. Settings has all others.
SECTIONS = {
    "Inbox": {"chatweb_inbox": "Inbox"},
    "Conversations": {"chatweb_conversations_conversation": "Conversations"},
    "Knowledge": {
        "chatweb_knowledge_collection": "Collections",
        "chatweb_knowledge_document": "Documents",
        "chatweb_sites_site": "Websites",
        "chatweb_gaps": "Missed questions",
    },
    "Reports": {"chatweb_reports": "Reports"},
}


class Link(NamedTuple):
    title: str
    url: str
    is_current: bool


class Navigation(NamedTuple):
    sections: list[Link]
    # The current section's pages, if it has several.
    tabs: list[Link]


def navigation(places: Places, path: str) -> Navigation:
    home = reverse("admin:index")
    under_home = (url(places, key) for key in ("chatweb_home", "chatweb_setup"))
    at_home = path == home or any(_is_under(path, page) for page in under_home)
    sections, tabs = [Link("Home", home, at_home)], []
    for section, pages in SECTIONS.items():
        urls = {title: url(places, key) for key, title in pages.items()}
        links = [Link(title, to, _is_under(path, to)) for title, to in urls.items() if to]
        is_current = any(link.is_current for link in links)
        if links:
            sections.append(Link(section, links[0].url, is_current))
        if is_current and len(links) > 1:
            tabs = links
    elsewhere = not any(link.is_current for link in sections)
    sections.append(Link("Settings", reverse("admin:chatweb_settings"), elsewhere))
    return Navigation(sections, tabs)


def _is_under(path: str, page: str) -> bool:
    return bool(page) and path.startswith(page)
