"""Turns what a round found into the collection's documents."""

import uuid

import msgspec
from django.db import IntegrityError, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from chatweb.knowledge.models import Document

from . import limits, titles
from .models import Fate, Page, Site, fingerprint, is_as_written
from .shapes import Reading

UNREAD = (Fate.FAILED, Fate.SCRIPTED, Fate.EMPTY)
EDITED = "Its document was changed here, and is left alone. Delete that to have the page again."


class Draft(msgspec.Struct):
    reading: Reading
    version: str
    validators: dict[str, str]


def lose_patience(site: Site) -> None:
    """A stored page that has been unreadable for too long counts as gone."""
    now = timezone.now()
    site.pages.exclude(fate__in=UNREAD).exclude(failing_since=None).update(failing_since=None)
    unread = site.pages.filter(fate__in=UNREAD).exclude(document_id=None)
    unread.filter(failing_since=None).update(failing_since=now)
    unread.filter(failing_since__lt=now - limits.PATIENCE).update(found="")


def leave_shared_pages(site: Site) -> None:
    """Of two imports that stored an address at the same time, the first to find it keeps it."""
    twins = _others(site).filter(url=OuterRef("url"), pk__lt=OuterRef("pk"))
    for page in list(site.pages.filter(Exists(twins)).exclude(document_id=None).only("url")):
        page.change(**_left_to(page.url))


def _others(site: Site) -> QuerySet[Page]:
    """The pages that the collection's other websites have stored."""
    sites = Site.objects.filter(collection=site.collection_id).exclude(pk=site.pk)
    shown = Document.objects.filter(collection=site.collection_id, pk=OuterRef("document_id"))
    return Page.objects.filter(Exists(shown), site__in=sites)


def _elsewhere(site: Site, same: Q) -> str | None:
    return _others(site).filter(same).values_list("url", flat=True).first()


def _left_to(url: str) -> dict[str, object]:
    detail = f"Another website in this collection has it, as {url}"
    return {"fate": Fate.DUPLICATE, "detail": detail, "target": url, "draft": None, "found": ""}


def store_next(site: Site) -> bool:
    """False when all is stored. What is gone goes first, which frees its name."""
    if page := site.pages.filter(found="").exclude(document_id=None).first():
        _drop(page)
    elif page := site.pages.exclude(draft=None).order_by("canonical", "rank", "pk").first():
        store(page)
    return page is not None


def store(page: Page) -> None:
    assert page.draft is not None
    draft = msgspec.msgpack.decode(page.draft, type=Draft)
    site, document = page.site, page.document()
    stored = site.pages.exclude(pk=page.pk).exclude(document_id=None)
    same = Q(found=page.found, draft=None) | Q(url=page.canonical)
    if document and not is_as_written(document, page.written):
        page.change(fate=Fate.EDITED, detail=EDITED, draft=None)
    elif original := stored.filter(same).values_list("url", flat=True).first():
        _drop(page, fate=Fate.DUPLICATE, detail=f"Of {original}", draft=None, found="")
    elif not document and (original := _elsewhere(site, Q(url=page.url) | Q(words=page.found))):
        _drop(page, **_left_to(original))
    elif not document and stored.count() >= site.max_pages:
        _drop(page, fate=Fate.OVER_LIMIT, draft=None, found="")
    else:
        others = stored.exclude(title="").order_by("depth", "pk").values_list("title", flat=True)
        title = titles.title(draft.reading, page.url, list(others[:20]))
        _write(page, document, title, draft)


def _write(page: Page, old: Document | None, title: str, draft: Draft) -> None:
    site, reading = page.site, draft.reading
    document = Document(old.pk if old else uuid.uuid4(), collection_id=site.collection_id)
    before = fingerprint(old.name, old.text) if old else ""
    taken = Document.objects.filter(collection=site.collection_id).exclude(pk=document.pk)
    names = titles.names(title, reading, page.url)
    document.name = next(name for name in names if not taken.filter(name=name).exists())
    heading = f"## {reading.heading}\n\n"
    is_said = reading.heading.casefold() in document.name.casefold() or heading in reading.text
    document.text = f"# {document.name}\n\n{'' if is_said else heading}{reading.text}"
    document.url = page.url
    after = fingerprint(document.name, document.text)
    page.change(document_id=document.pk, written=f"{before} {after}")
    if old is None:
        try:
            document.save()
        except IntegrityError:
            if taken.filter(name=document.name).exists():
                return  # someone took the name meanwhile; the draft stays for another try
            raise
    elif after != before and not old.rewrite(document.text, document.name):
        return  # the draft stays, and the next try sees what the owner did
    with transaction.atomic():
        if not Site.objects.select_for_update().filter(pk=site.pk).exists():
            _remove(page)  # the site was deleted meanwhile
        page.change(
            draft=None,
            written=after,
            words=page.found,
            version=draft.version,
            title=reading.title[:500],
            links=reading.links,
            validators=draft.validators,
        )


@transaction.atomic
def _drop(page: Page, **values: object) -> None:
    page.site.lock()
    _remove(page)
    page.change(document_id=None, **values)


def _remove(page: Page) -> None:
    """Under a lock, so that no edit comes between the look and the deletion."""
    document = page.document(lock=True)
    heirs = Page.objects.filter(site__collection=page.site.collection_id).exclude(pk=page.pk)
    if (
        document
        and is_as_written(document, page.written)
        and not heirs.filter(document_id=document.pk).exists()
    ):
        document.delete()
