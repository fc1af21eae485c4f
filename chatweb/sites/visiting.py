"""Fetches one address and notes what it holds. Changes no document."""

import re
from typing import Any

import msgspec
from django.db import transaction

from . import addresses, frontier, limits, robots
from .fetching import Answer, Fetcher, Unreachable
from .models import Fate, Page, fingerprint
from .reader import reader
from .shapes import Reading, Task
from .storing import Draft

CLOSED = "The site shows a maintenance page or a check for robots."
_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


class SiteProblem(Exception):
    """The round cannot go on. `wait` is for a cause that should pass by itself."""

    def __init__(self, cause: str, wait: float | None = None) -> None:
        super().__init__(cause)
        self.wait = wait


def visit(page: Page, fetcher: Fetcher) -> None:
    """Raises Unreachable or SiteProblem. The page's fate is written last, so a kill repeats it."""
    site = page.site
    if page.depth and (own := addresses.on_host(page.url, site.root)) and own != page.url:
        return _follow(page, own, is_temporary=False)
    if not robots.allows(site.robots, page.url):
        if not page.depth:
            raise SiteProblem(f"The site's robots.txt forbids {robots.AGENT} to read this address.")
        return _settle(page, Fate.EXCLUDED, "robots.txt forbids it.")
    answer = fetcher.get(page.url, "sitemap" if page.is_sitemap else "page", page.validators)
    if answer.location:
        return _follow(page, answer.location, is_temporary=answer.status not in (301, 308))
    if page.is_sitemap:
        return _sitemap(page, answer)
    if answer.status == 304 and page.validators:
        _discover(page, page.links)
        return _settle(page, Fate.UNCHANGED, found=page.words)
    if answer.status in (404, 410):
        return _gone(page, f"The site has no such page (HTTP {answer.status}).")
    if answer.status in (401, 403):
        cause = f"The site refuses us (HTTP {answer.status}). It may want a login, or block robots."
        raise Unreachable(cause, final=True)
    if answer.status >= 300:
        raise Unreachable(f"The site answered with HTTP {answer.status}.", final=True)
    if answer.refusal:
        return _settle(page, Fate.EXCLUDED, answer.refusal)
    reading = reader.read(Task(answer.kind or "html", page.url, answer.body, answer.charset))
    return _page(page, answer, reading)


def keep(page: Page, fate: Fate, cause: str) -> None:
    """It gave no text this time, which is no reason to forget the last."""
    frontier.add(page.site, frontier.own_links(page.site, page.links), page.depth + 1)
    _settle(page, fate, cause, found=page.words)


def _page(page: Page, answer: Answer, reading: Reading) -> None:
    if reading.looks == "closed":
        raise Unreachable(CLOSED, final=True)
    if reading.looks == "missing":
        return _gone(page, "The page says that it was not found.")
    if reading.redirect and addresses.clean(reading.redirect) != page.url:
        return _follow(page, reading.redirect, is_temporary=True)
    asked = robots.directives(reading.robots, answer.headers["x-robots-tag"])
    reading.links = [] if "nofollow" in asked else frontier.own_links(page.site, reading.links)
    _discover(page, reading.links)
    if "noindex" in asked:
        return _settle(page, Fate.EXCLUDED, "It asks not to be indexed.")
    if reading.problem:
        return keep(page, Fate.FAILED, reading.problem)
    if reading.looks == "scripted":
        return keep(page, Fate.SCRIPTED, "Its text appears only when a browser runs its scripts.")
    if not reading.text:
        return keep(page, Fate.EMPTY, "It has no text besides menus and lists of links.")
    canonical = _canonical(page, reading)
    validators = {
        question: value
        for name, question in _VALIDATORS.items()
        if re.fullmatch("[ -~]{1,200}", value := answer.headers.get(name, ""))
    }
    version = fingerprint(reading.title, reading.heading, reading.text, canonical)
    # Copies of a page at other addresses differ in where their relative links lead.
    words = fingerprint(reading.heading, re.sub(r"\]\([^)\s]*\)", "]", reading.text))
    found: dict[str, Any] = {"found": words, "canonical": canonical}
    if version == page.version:
        return _settle(page, Fate.UNCHANGED, links=reading.links, validators=validators, **found)
    draft = msgspec.msgpack.encode(Draft(reading, version, validators))
    return _settle(page, Fate.READ, draft=draft, **found)


def _canonical(page: Page, reading: Reading) -> str:
    site = page.site
    url = addresses.within(reading.canonical, site.root)
    if not url or url == page.url or page.hops >= limits.MAX_REDIRECTS:
        return ""
    # A common mistake in templates: every page names the home page.
    if addresses.path(url) in ("/", addresses.path(site.root)) and (
        addresses.path(page.url) != addresses.path(url)
    ):
        return ""
    if page.depth:
        frontier.add_target(page, url)
    else:
        frontier.add(site, [url], 1)
    return url


def _discover(page: Page, links: list[str]) -> None:
    site = page.site
    frontier.add(site, frontier.own_links(site, links), page.depth + 1)
    if not page.depth:
        host = addresses.origin(site.root)
        usual = [f"{host}{folder}sitemap.xml" for folder in (addresses.folder(site.root), "/")]
        frontier.add_sitemaps(site, robots.sitemaps(site.robots) or usual)


def _sitemap(page: Page, answer: Answer) -> None:
    site = page.site
    if answer.status >= 300 or answer.refusal:
        cause = answer.refusal or f"There is none here (HTTP {answer.status})."
        return _settle(page, Fate.SITEMAP, cause)
    reading = reader.read(Task("sitemap", page.url, answer.body))
    links = frontier.own_links(site, reading.links)
    frontier.add_sitemaps(site, reading.sitemaps)
    # After the first page's own links, which are what the site thinks most important.
    frontier.add(site, links, 2, listed=True)
    listed = f"Pages: {len(links)}. Further sitemaps: {len(reading.sitemaps)}."
    return _settle(page, Fate.SITEMAP, reading.problem or listed)


@transaction.atomic
def _follow(page: Page, location: str, is_temporary: bool) -> None:
    """Each hop is an address of its own, and so is paced, guarded and checked with robots.txt."""
    site, target = page.site, addresses.clean(location)
    site.lock()
    if not page.depth and target and addresses.within(target, site.root):
        old, new = addresses.origin(site.root), addresses.origin(target)
        if new != old:
            site.change(root=new + site.root.removeprefix(old), robots=None)
    own = (addresses.on_host if page.is_sitemap else addresses.within)(location, site.root)
    if own == page.url or page.hops >= limits.MAX_REDIRECTS:
        raise Unreachable("It redirects without end.", final=True)
    if own:
        frontier.add_target(page, own)
        detour = own if is_temporary else ""
        return _settle(page, Fate.MOVED, f"To {own}", target=own, detour=detour)
    cause = f"It redirects to {target or 'something that is no web address'}, outside this site."
    if not page.depth:
        raise SiteProblem(f"{cause} If that is your site, import that address.")
    return keep(page, Fate.FAILED, cause) if is_temporary else _settle(page, Fate.MOVED, cause)


def _gone(page: Page, cause: str) -> None:
    if not page.depth:
        raise SiteProblem(f"{cause} Check the address.")
    _settle(page, Fate.GONE, cause)


def _settle(page: Page, fate: Fate, detail: str = "", **values: object) -> None:
    page.change(fate=fate, detail=detail, **values)
