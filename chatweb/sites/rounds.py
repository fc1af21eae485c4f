"""A round reads a site once: it fetches every page, is judged, and only then stores."""

import time
import uuid
from datetime import timedelta

import msgspec
from django.db import DatabaseError, transaction
from django.utils import timezone

from chatweb.jobs.models import STUCK
from chatweb.jobs.queue import job
from chatweb.knowledge.models import Collection

from . import addresses, fetching, frontier, judging, limits, robots, storing, visiting
from .fetching import Fetcher, Unreachable
from .models import Fate, Page, Site, Stage, Status
from .visiting import SiteProblem

STEP_SECONDS = 2
# A longer wait is left to the queue, and holds no thread.
MAX_SLEEP_SECONDS = 1
# Lets a chat's write in between two documents.
STORING_PAUSE_SECONDS = 0.02


class Turn(msgspec.Struct):
    site: uuid.UUID
    ticket: uuid.UUID


@transaction.atomic
def add(collection: Collection, url: str, **settings: int) -> Site:
    """Starts an import. An address that the collection has already is read again instead."""
    Collection.objects.select_for_update(no_key=True).filter(pk=collection.pk).first()
    site = find(collection, url)
    if site is None:
        site = Site.objects.create(collection=collection, url=url, **settings)
        _hand_on(site, 0)
    else:
        is_changed = any(getattr(site, name) != value for name, value in settings.items())
        # An address that failed may be right with http, or without www.
        if site.url != url and site.status == Status.FAILED:
            site.change(url=url, root="")
        site.change(**settings)
        if is_changed or site.status != Status.READING:
            refresh(site)
    return site


def find(collection: Collection, url: str) -> Site | None:
    for site in Site.objects.filter(collection=collection):
        if (addresses.on_host(url, site.url) or "").rstrip("/") == site.url.rstrip("/"):
            return site
    return None


@transaction.atomic
def refresh(site: Site) -> None:
    current = Site.objects.select_for_update().filter(pk=site.pk).first()
    if current is None:
        return
    has_lost_its_job = not current.due_at or current.due_at < timezone.now() - STUCK
    if current.status == Status.READING and not has_lost_its_job:
        site.change(again=current.stage != Stage.STARTING)
    else:
        site.change(status=Status.READING, stage=Stage.STARTING, note="", again=False)
        _hand_on(site, 0)


@job("sites.read", "Read a website")
def read(turn: Turn) -> bool:
    mine = Site.objects.filter(pk=turn.site, ticket=turn.ticket)
    end = time.monotonic() + STEP_SECONDS
    try:
        mine.update(due_at=timezone.now())
        with fetching.fetcher() as fetcher:
            while site := mine.first():
                if (wait := _advance(site, fetcher)) is None:
                    return False
                if wait > MAX_SLEEP_SECONDS:
                    _hand_on(site, wait)
                    return False
                time.sleep(wait)
                if time.monotonic() > end:
                    return True
    except DatabaseError:
        if mine.exists():  # or else it was deleted under us
            raise
    return False


def _advance(site: Site, fetcher: Fetcher) -> float | None:
    """One small piece of work. Returns the seconds until the next, or None after the last."""
    if site.status != Status.READING:
        site.change(status=Status.READING, stage=Stage.STARTING, note="")
    try:
        if site.stage == Stage.STARTING:
            frontier.restart(site)
        elif site.stage == Stage.FETCHING:
            return _fetch_next(site, fetcher)
        elif storing.store_next(site):
            return STORING_PAUSE_SECONDS
        else:
            _finish(site, Status.READY, judging.remarks(site))
            return None
    except SiteProblem as problem:
        kept = " The pages already read are kept." if site.page_count() else ""
        _finish(site, Status.FAILED, f"{problem}{kept}", problem.wait)
        return None
    return 0


def _fetch_next(site: Site, fetcher: Fetcher) -> float:
    page = frontier.next_page(site)
    if page is None or (page.depth and frontier.is_full(site)):
        with transaction.atomic():
            site.lock()
            site.pages.filter(fate=Fate.WAITING, is_sitemap=True).delete()
            site.pages.filter(fate=Fate.WAITING).update(fate=Fate.OVER_LIMIT)
            judging.judge(site)
            storing.lose_patience(site)
            storing.leave_shared_pages(site)
            site.change(stage=Stage.STORING)
        return 0
    fetcher.last_seconds = None
    try:
        if site.robots is None:
            site.change(robots=robots.fetch(fetcher, site.root))
        else:
            visiting.visit(page, fetcher)
    except Unreachable as trouble:
        return max(_cope(page, trouble), _pause(site, fetcher))
    if site.tries or site.failures_in_a_row:
        site.change(tries=0, failures_in_a_row=0)
    if site.is_first_round and page.draft and not page.canonical:
        storing.store(page)
    return _pause(site, fetcher)


def _pause(site: Site, fetcher: Fetcher) -> float:
    """A slow site gets as long a rest as its answer took."""
    if fetcher.last_seconds is None:
        return 0
    return max(limits.PAUSE_SECONDS, robots.delay(site.robots), min(fetcher.last_seconds, 5))


@transaction.atomic
def _cope(page: Page, trouble: Unreachable) -> float:
    site = page.site
    site.lock()
    if trouble.wait > limits.MAX_RETRY_AFTER_SECONDS:
        raise SiteProblem(f"{trouble} It asks us to come back later.", trouble.wait)
    if not trouble.final and site.tries + 1 < limits.TRIES:
        site.change(tries=site.tries + 1)
        return max(trouble.wait, limits.RETRY_SECONDS * site.tries)
    if not page.depth:
        raise SiteProblem(str(trouble), trouble.wait)
    visiting.keep(page, Fate.FAILED, str(trouble))
    site.change(tries=0, failures_in_a_row=site.failures_in_a_row + 1)
    if site.failures_in_a_row >= limits.FAILURES_IN_A_ROW:
        site.pages.filter(depth=0).exclude(fate=Fate.MOVED).update(fate=Fate.WAITING)
    return trouble.wait


@transaction.atomic
def _finish(site: Site, status: Status, note: str, wait: float | None = None) -> None:
    current = Site.objects.select_for_update().filter(pk=site.pk, ticket=site.ticket).first()
    if current is None:
        return
    if status == Status.READY:
        site.change(read_at=timezone.now())
    else:
        unstored = "Not stored, since the import stopped."
        site.pages.exclude(draft=None).update(draft=None, fate=Fate.FAILED, detail=unstored)
    if current.again:
        site.change(stage=Stage.STARTING, again=False)
        _hand_on(site, 0)
        return
    site.change(status=status, note=note, ticket=None, due_at=None)
    if current.refresh_hours and wait is None:
        _hand_on(site, current.refresh_hours * 3600)
    elif current.refresh_hours and wait is not None:
        _hand_on(site, min(max(wait, limits.WHEN_DOWN_SECONDS), limits.MAX_WHEN_DOWN_SECONDS))


@transaction.atomic
def _hand_on(site: Site, delay: float) -> None:
    """To a new job, which makes every other one stale."""
    turn = Turn(site.pk, uuid.uuid4())
    site.change(ticket=turn.ticket, due_at=timezone.now() + timedelta(seconds=delay))
    read.enqueue(turn, delay)
