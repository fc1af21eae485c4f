"""The addresses that wait to be fetched, and their order."""

from collections import Counter
from collections.abc import Iterable

from django.db import transaction
from django.db.models import F
from django.db.models.functions import Greatest

from chatweb.knowledge import pacing

from . import addresses, limits
from .models import Fate, Page, Site, Stage

# Stored pages come before new ones, so that the page limit never swaps one for another.
FIRST, STORED, SITEMAP, NEW = range(4)


@transaction.atomic
def restart(site: Site) -> None:
    """Forgets all but the stored pages. The rest is found again if anything still links to it."""
    site.lock()
    site.pages.exclude(document_id__in=site.documents().values("pk")).delete()
    site.pages.update(
        fate=Fate.WAITING,
        detail="",
        rank=STORED,
        depth=Greatest(F("depth"), 1),
        hops=0,
        found="",
        draft=None,
        target="",
        detour="",
    )
    site.change(
        stage=Stage.FETCHING,
        root=site.root or site.url,
        robots=None,
        is_first_round=not site.pages.exists(),
        tries=0,
        failures_in_a_row=0,
    )
    site.pages.update_or_create(url=site.root, defaults={"depth": 0, "rank": FIRST})


def next_page(site: Site) -> Page | None:
    return site.pages.filter(fate=Fate.WAITING).order_by("rank", "pk").first()


def is_full(site: Site) -> bool:
    texts = site.pages.exclude(found="").filter(canonical="").values("found").distinct()
    return texts.count() >= site.max_pages


def own_links(site: Site, links: Iterable[str]) -> list[str]:
    own = dict.fromkeys(addresses.within(link, site.root) for link in links)
    return [url for url in own if url and addresses.is_worth_reading(url, site.root)]


def add(site: Site, urls: list[str], depth: int, *, listed: bool = False) -> None:
    """`listed` addresses come from a sitemap, and so are no trap."""
    if depth > limits.MAX_DEPTH or not urls:
        return
    room = site.max_pages * limits.ADDRESSES_PER_PAGE + limits.SPARE_ADDRESSES - site.pages.count()
    queries: Counter[str] = Counter()
    if not listed and any("?" in url for url in urls):
        known = site.pages.filter(url__contains="?").values_list("url", flat=True)
        queries.update(map(addresses.path, known))
    pages: list[Page] = []
    for url in _unknown(site, urls):
        if len(pages) >= room:
            break
        is_query = "?" in url and not listed
        queries[addresses.path(url)] += is_query
        if not is_query or queries[addresses.path(url)] <= limits.MAX_QUERIES_PER_PATH:
            pages.append(Page(site=site, url=url, depth=depth, rank=NEW + depth + 2 * is_query))
    pacing.create(Page.objects, pages)


def add_sitemaps(site: Site, links: Iterable[str]) -> None:
    urls = [url for link in links if (url := addresses.on_host(link, site.root))]
    room = max(limits.MAX_SITEMAPS - site.pages.filter(is_sitemap=True).count(), 0)
    Page.objects.bulk_create(
        Page(site=site, url=url, is_sitemap=True, depth=1, rank=SITEMAP)
        for url in _unknown(site, urls)[:room]
    )


def add_target(page: Page, url: str) -> None:
    """Where a redirect or a canonical link leads takes the place of the page in the order."""
    place = {"depth": page.depth, "rank": page.rank, "hops": page.hops + 1}
    target, is_new = page.site.pages.get_or_create(
        url=url, defaults={**place, "is_sitemap": page.is_sitemap}
    )
    if not is_new and target.fate == Fate.WAITING and target.rank > page.rank:
        target.change(**place)


def _unknown(site: Site, urls: list[str]) -> list[str]:
    known: set[str] = set()
    for at in range(0, len(urls), 500):
        known.update(site.pages.filter(url__in=urls[at : at + 500]).values_list("url", flat=True))
    return [url for url in dict.fromkeys(urls) if url not in known]
