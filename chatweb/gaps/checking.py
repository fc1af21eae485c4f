"""Keeps a collection's checks, and runs them again when it has changed."""

import hashlib
import time
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils import timezone

from chatweb.jobs.queue import TryAgain, job
from chatweb.knowledge import choice, indexing, search
from chatweb.knowledge.models import PATH_SEPARATOR, Collection, Passage
from chatweb.knowledge.retrieving import retrieve
from chatweb.vendors.base import Hit, Query

from .models import Check, Checklist

MAX_CHECKS = 500
# An import is thousands of changes, so the checks wait until there has been none for this long.
QUIET_SECONDS = 3.0
# Between looks at a collection whose embedding is held up.
HELD_UP_SECONDS = 60.0
STEP_SECONDS = 5.0
# A shorter text, such as "Yes.", may well answer another question.
TELLING_CHARACTERS = 40


def require_room(collection: Collection, questions: Sequence[str]) -> None:
    others = Check.objects.filter(checklist=collection.pk).exclude(question__in=questions)
    if others.count() + len(questions) > MAX_CHECKS:
        raise ValidationError(
            f"A collection can have {MAX_CHECKS} checks. Remove some on its page, or keep fewer."
        )


@transaction.atomic
def keep(collection: Collection, questions: Sequence[str], answer: Passage) -> None:
    checklist, _ = Checklist.objects.get_or_create(collection=collection)
    fresh = {"expected": answer.title, "expected_digest": _digest(answer.text)}
    fresh |= {"state": Check.State.NEW}
    for question in questions:
        checklist.checks.update_or_create(question=question, defaults=fresh | {"broken_at": None})
    rerun(collection.pk)


def add(collection: Collection, question: str) -> Check:
    """It expects what the bot answers now. If the bot is not sure, it is broken from the start."""
    require_room(collection, [question])
    hits = _search(collection.pk, question)
    checklist, _ = Checklist.objects.get_or_create(collection=collection)
    check, created = checklist.checks.get_or_create(question=question)
    if not created:
        raise ValidationError("This question is already a check.")
    if hits and _is_sure(hits):
        check.expected, check.expected_digest = hits[0].passage.title, _digest(hits[0].passage.text)
        check.save()
    # As of no revision, so that the job runs it again once embedding has caught up.
    _record(check, hits, revision=0)
    _wake()
    check.refresh_from_db()
    return check


def accept(check: Check) -> None:
    """What it found is the right answer from now on."""
    Check.objects.filter(pk=check.pk).update(
        expected=check.found, expected_digest=check.found_digest, state=Check.State.NEW, revision=0
    )
    _wake()


def rerun(collection_id: UUID, **_: Any) -> None:
    checklist = Checklist.objects.filter(pk=collection_id)
    if checklist.update(revision=F("revision") + 1, changed_at=timezone.now()):
        _wake(QUIET_SECONDS)


def resume(**_: Any) -> None:
    """The model may have changed since the last start."""
    if Check.objects.exists():
        run_checks.ensure(None)


def _wake(delay: float = 0) -> None:
    """After the commit, so that the job cannot look before the change is there."""
    transaction.on_commit(lambda: run_checks.ensure(None, delay), robust=True)


@job("gaps.check", "Run collections' checks")
def run_checks(_: None) -> bool:
    until, wanted = time.monotonic() + STEP_SECONDS, choice.wanted()
    used = Checklist.objects.filter(
        Exists(Check.objects.filter(checklist=OuterRef("pk"))),
        collection__in=Collection.objects.values("pk"),
    )
    for checklist in used.order_by("changed_at"):
        if checklist.model == wanted and not _stale(checklist).exists():
            continue
        if (quiet := (timezone.now() - checklist.changed_at).total_seconds()) < QUIET_SECONDS:
            run_checks.ensure(None, QUIET_SECONDS - quiet)
            continue
        status = indexing.status(checklist.pk)
        if status.pending:
            run_checks.ensure(None, HELD_UP_SECONDS if status.problem else STEP_SECONDS)
            # While embedding is held up, the bot searches without it, and so do the checks.
            if not status.problem:
                continue
        if (model := None if status.pending else wanted) != checklist.model:
            Checklist.objects.filter(pk=checklist.pk).update(
                model=model, revision=F("revision") + 1
            )
            checklist.model, checklist.revision = model, checklist.revision + 1
        if _run(checklist, until):
            return True
    return False


def _stale(checklist: Checklist) -> QuerySet[Check]:
    return checklist.checks.filter(revision__lt=checklist.revision).order_by("revision", "pk")


def _run(checklist: Checklist, until: float) -> bool:
    """True if the time has run out."""
    for check in _stale(checklist):
        # An earlier search's would stay if this one has no use for the model.
        search.failures.pop(checklist.pk, None)
        try:
            hits = _search(checklist.pk, check.question)
        except Collection.DoesNotExist:
            return False
        if checklist.model and (problem := search.failures.get(checklist.pk)):
            # Checks that need meaning would break through no fault of the documents.
            raise TryAgain(problem)
        _record(check, hits, checklist.revision)
        if time.monotonic() > until:
            return True
    return False


def _search(collection_id: UUID, question: str) -> list[Hit]:
    from chatweb.vendors.knowledge import MAX_CHOICES  # a server starts without any adapter

    return retrieve(Query([str(collection_id)], question, 2 * MAX_CHOICES))


def _is_sure(hits: list[Hit]) -> bool:
    from chatweb.vendors.knowledge import is_sure

    return is_sure(hits)


def _record(check: Check, hits: list[Hit], revision: int) -> None:
    from chatweb.vendors.knowledge import MAX_CHOICES

    sure = bool(hits) and _is_sure(hits)
    right = next((h for h in hits[: 1 if sure else MAX_CHOICES] if _is_expected(check, h)), None)
    values: dict[str, Any] = {"found": "", "found_digest": "", "found_quote": ""}
    if hits:
        best = hits[0]
        values = {"found": best.passage.title, "found_digest": _digest(best.passage.text)}
        values["found_quote"] = best.quote[:300]
    if right:
        values |= {"state": Check.State.PASSING if sure else Check.State.UNSURE, "broken_at": None}
        values |= {"expected": right.passage.title, "expected_digest": _digest(right.passage.text)}
    else:
        values |= {"state": Check.State.BROKEN, "broken_at": check.broken_at or timezone.now()}
    # Unless the owner has chosen another answer during the search.
    same = Check.objects.filter(pk=check.pk, expected=check.expected)
    same.update(**values, revision=revision)


def _is_expected(check: Check, hit: Hit) -> bool:
    """An answer may be edited where it stands, or be moved or renamed, but not both at once."""
    title, text = hit.passage.title, hit.passage.text
    if title == check.expected:
        return True
    same_heading = title.split(PATH_SEPARATOR)[-1] == check.expected.split(PATH_SEPARATOR)[-1]
    telling = same_heading or len(text) >= TELLING_CHARACTERS
    return telling and _digest(text) == check.expected_digest


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
