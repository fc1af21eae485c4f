import hashlib
import importlib.util
import uuid
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models, transaction

from chatweb.knowledge.models import Collection, Document, Leftover

from . import addresses, limits


def first_address(typed: str) -> str:
    """The address that an import starts from. Raises ValidationError."""
    if not all(map(importlib.util.find_spec, ("protego", "markdownify", "lxml", "defusedxml"))):
        advice = "In chatweb's folder: pip install '.[files]'"
        raise ValidationError(f"Importing a website needs the files extra. {advice}")
    typed = typed.strip()
    if address := addresses.clean(typed if "://" in typed else f"https://{typed}"):
        return address
    raise ValidationError(
        "Give an http or https address without a user name or password, "
        "such as https://example.com/help/."
    )


def fingerprint(*texts: str) -> str:
    """White space does not count, since a form changes it."""
    return hashlib.sha256("\0".join(" ".join(text.split()) for text in texts).encode()).hexdigest()


class Status(models.TextChoices):
    READING = "reading"
    READY = "ready"
    FAILED = "failed"


class Stage(models.TextChoices):
    STARTING = "starting"
    FETCHING = "fetching"
    STORING = "storing"


class Fate(models.TextChoices):
    WAITING = "waiting"
    READ = "read"
    UNCHANGED = "unchanged"
    EDITED = "edited", "Edited here"
    FAILED = "failed"
    SCRIPTED = "scripted", "Needs JavaScript"
    EMPTY = "empty", "No text"
    GONE = "gone"
    MOVED = "moved"
    DUPLICATE = "duplicate"
    EXCLUDED = "excluded"
    OVER_LIMIT = "over_limit", "Over the limit"
    SITEMAP = "sitemap"


class SiteManager(models.Manager["Site"]):
    def get_queryset(self) -> models.QuerySet["Site"]:
        return super().get_queryset().filter(collection__in=Collection.objects.values("pk"))


class Site(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    collection = models.ForeignKey(Collection, models.CASCADE, related_name="sites")
    url = models.CharField(
        "address",
        max_length=limits.MAX_URL_CHARACTERS,
        help_text="With a path, such as example.com/help/, only pages under it are read.",
    )
    max_pages = models.PositiveIntegerField(
        "page limit",
        default=limits.DEFAULT_PAGES,
        validators=[MinValueValidator(1), MaxValueValidator(limits.MAX_PAGES)],
    )
    refresh_hours = models.PositiveIntegerField(
        "refresh",
        default=24,
        choices=[(1, "Every hour"), (24, "Every day"), (168, "Every week"), (0, "Only when asked")],
    )
    status = models.CharField(max_length=10, choices=Status, default=Status.READING)
    stage = models.CharField(max_length=10, choices=Stage, default=Stage.STARTING)
    # Why it failed, or what the owner should know although it is ready.
    note = models.TextField(blank=True)
    # `url`, or the www or https twin to which that redirects.
    root = models.TextField(blank=True)
    # Null until this round has fetched it.
    robots = models.TextField(null=True)  # noqa: DJ001
    # With nothing to lose, pages are stored as they come.
    is_first_round = models.BooleanField(default=True)
    # A refresh was asked for while it was being read.
    again = models.BooleanField(default=False)
    tries = models.IntegerField(default=0)
    failures_in_a_row = models.IntegerField(default=0)
    # Names the one job that may work on it. Others find that they are stale.
    ticket = models.UUIDField(null=True)
    due_at = models.DateTimeField(null=True)
    read_at = models.DateTimeField("last read", null=True)

    objects = SiteManager()

    class Meta:
        verbose_name = "website"
        ordering = ["url"]
        constraints = [
            models.UniqueConstraint(fields=["collection", "url"], name="chatweb_site_url")
        ]

    def __str__(self) -> str:
        return self.url

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        """Its documents go too, but for those that the owner has edited or another site shares."""
        # The long look is taken before the lock, and again only at what has changed since.
        seen = self._unedited(self.documents())
        with transaction.atomic():
            Site.objects.select_for_update().filter(pk=self.pk).first()
            self._bequeath()
            locked = self.documents().select_for_update(no_key=True)
            now = dict(locked.values_list("pk", "updated_at"))
            ours = {pk for pk in now if seen.get(pk) == now[pk]}
            ours.update(self._unedited(self.documents().filter(pk__in=now.keys() - ours)))
            Leftover.add(
                *(Leftover(collection_id=self.collection_id, document_id=pk) for pk in ours)
            )
            return super().delete(*args, **kwargs)

    def _bequeath(self) -> None:
        """Hands documents over to the websites that have left those pages to this one."""
        stored = self.pages.exclude(document_id=None)
        heirs = Page.objects.filter(
            site__collection=self.collection_id,
            fate=Fate.DUPLICATE,
            document_id=None,
            target__in=stored.values("url"),
        )
        for heir in list(heirs.exclude(site=self).only("url", "target")):
            if page := stored.filter(url=heir.target).first():
                kept = {name: getattr(page, name) for name in ("document_id", "written", "words")}
                heir.change(**kept, found=page.words, fate=Fate.UNCHANGED, detail="", target="")
                if heir.url != page.url:
                    self.documents().filter(pk__in=[page.document_id]).update(url=heir.url)
                page.change(document_id=None)

    def _unedited(self, documents: models.QuerySet[Document]) -> dict[uuid.UUID, datetime]:
        written = dict(self.pages.exclude(document_id=None).values_list("document_id", "written"))
        return {
            document.pk: document.updated_at
            for document in documents.iterator(50)
            if is_as_written(document, written.get(document.pk))
        }

    def lock(self) -> None:
        """Before a transaction writes pages, or it could deadlock with `delete`."""
        Site._base_manager.select_for_update(no_key=True).filter(pk=self.pk).only("pk").first()

    def documents(self) -> models.QuerySet[Document]:
        held = self.pages.exclude(document_id=None).values("document_id")
        return Document.objects.filter(collection_id=self.collection_id, pk__in=held)

    def page_count(self) -> int:
        return self.documents().count()

    def change(self, **values: Any) -> None:
        """Writes only these fields, since the owner may be changing others."""
        Site._base_manager.filter(pk=self.pk).update(**values)
        vars(self).update(values)


class Page(models.Model):
    """An address that a round has come across, and what became of it."""

    site = models.ForeignKey(Site, models.CASCADE, related_name="pages")
    url = models.CharField(max_length=limits.MAX_URL_CHARACTERS)
    is_sitemap = models.BooleanField(default=False)
    # Links from the first page, which has 0; and redirects in a row.
    depth = models.IntegerField(default=0)
    hops = models.IntegerField(default=0)
    # The lowest is fetched first.
    rank = models.IntegerField(default=0)
    fate = models.CharField(max_length=10, choices=Fate, default=Fate.WAITING)
    detail = models.TextField(blank=True)
    failing_since = models.DateTimeField(null=True)

    # What this round found: a fingerprint of the words, and a `Draft` until it is stored.
    found = models.CharField(max_length=64, blank=True)
    draft = models.BinaryField(null=True)
    canonical = models.TextField(blank=True)
    # Where its redirect leads; `detour` too, if that is only for now.
    # For a duplicate, the address under which another website has it.
    target = models.TextField(blank=True, default="")
    detour = models.TextField(blank=True)

    # What is stored. No foreign key: the id is noted first, so that a kill orphans no document.
    document_id = models.UUIDField(null=True)
    # Fingerprints of the document as we wrote it: while it is replaced, the old and the new.
    written = models.TextField(blank=True)
    words = models.CharField(max_length=64, blank=True)
    version = models.CharField(max_length=64, blank=True)
    title = models.TextField(blank=True)
    links = models.JSONField(default=list)
    validators = models.JSONField(default=dict)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["site", "url"], name="chatweb_page_url")]
        indexes = [
            models.Index(fields=["site", "fate", "rank", "id"], name="chatweb_page_queue"),
            models.Index(fields=["site", "found"], name="chatweb_page_found"),
        ]

    def __str__(self) -> str:
        return self.url

    def document(self, lock: bool = False) -> Document | None:
        if self.document_id is None:
            return None
        rows = Document.objects.filter(collection=self.site.collection_id, pk=self.document_id)
        return (rows.select_for_update(no_key=True) if lock else rows).first()

    def change(self, **values: Any) -> None:
        Page.objects.filter(pk=self.pk).update(**values)
        vars(self).update(values)


def is_as_written(document: Document, written: str | None) -> bool:
    return written is None or fingerprint(document.name, document.text) in written
