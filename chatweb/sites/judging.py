"""Decides whether to believe a round, before it may replace or remove anything."""

from collections import defaultdict

from django.db.models import F

from .models import Fate, Site
from .storing import UNREAD
from .visiting import SiteProblem

ALIKE = "Pages that used to differ now show the same text, as during maintenance."
SCRIPTED = (
    "This site needs JavaScript to show its text, and chatweb runs none. "
    "Turn on its server-side rendering, or upload its content as files."
)


def judge(site: Site) -> None:
    """Raises SiteProblem if the site as a whole is not itself."""
    first = site.pages.filter(depth=0).exclude(fate=Fate.MOVED).first()
    if first is None:
        raise SiteProblem("The address redirects without end.")
    if stand_ins := _stand_ins(site):
        if first.found in stand_ins:
            raise SiteProblem(ALIKE)
        shown = site.pages.filter(found__in=stand_ins)
        detours = site.pages.filter(detour__in=list(shown.values_list("url", flat=True)))
        for pages in (detours, shown):
            pages.update(fate=Fate.FAILED, detail=ALIKE, draft=None, found=F("words"))
    _keep_stranded(site)
    read = site.pages.filter(fate__in=(Fate.READ, Fate.UNCHANGED))
    texts = read.values("found").distinct().count()
    if not texts and not _shared(site):
        if site.pages.filter(fate=Fate.SCRIPTED).exists():
            raise SiteProblem(SCRIPTED)
        raise SiteProblem(f"No page gave any text. The first: {first.detail}")
    had = site.pages.exclude(words="").exclude(fate=Fate.OVER_LIMIT).count()
    if texts == 1 and had > 2 and first.fate == Fate.READ and not site.is_first_round:
        raise SiteProblem(
            "The first page has changed and all others are gone, as on a parked domain. "
            "If that is right, delete the website here and add it again."
        )


def remarks(site: Site) -> str:
    """What the owner should know of a round that worked."""
    notes = []
    if site.pages.filter(fate=Fate.OVER_LIMIT).exists():
        notes.append(f"The page limit of {site.max_pages:,} was reached.")
    if count := site.pages.filter(fate=Fate.SCRIPTED).count():
        notes.append(f"Pages that need JavaScript, and so were not read: {count}.")
    if count := site.pages.filter(fate=Fate.FAILED, is_sitemap=False).count():
        notes.append(f"Pages that failed: {count}.")
    if count := _shared(site):
        notes.append(f"Pages that another website in this collection already has: {count}.")
    return " ".join(notes)


def _shared(site: Site) -> int:
    return site.pages.filter(fate=Fate.DUPLICATE).exclude(target="").count()


def _keep_stranded(site: Site) -> None:
    """A stored page has not moved while its redirects lead to nothing that could be read."""
    moved = site.pages.filter(fate=Fate.MOVED).exclude(target="")
    targets = dict(moved.values_list("url", "target"))
    unread = set(site.pages.filter(fate__in=UNREAD).values_list("url", flat=True))
    for pk, url in list(moved.exclude(document_id=None).values_list("pk", "url")):
        passed = set()
        while url in targets and url not in passed:
            passed.add(url)
            url = targets[url]
        if url in unread or url in passed:
            cause = f"It redirects to {url}, which could not be read."
            site.pages.filter(pk=pk).update(fate=Fate.FAILED, detail=cause, found=F("words"))


def _stand_ins(site: Site) -> set[str]:
    """New texts that have taken the place of several stored ones, in whatever language."""
    rows = list(site.pages.values_list("url", "words", "found", "detour"))
    known = {words for _, words, _, _ in rows}
    new_pages = {url: found for url, words, found, _ in rows if not words}
    replaced = defaultdict(set)
    for _, words, found, detour in rows:
        now = found or new_pages.get(detour, "")
        if words and now and now not in known:
            replaced[now].add(words)
    return {text for text, old in replaced.items() if len(old) > 1}
