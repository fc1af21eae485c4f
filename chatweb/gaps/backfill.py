"""Marks the misses among lines that were filed before lines had that mark."""

import contextlib

from chatweb import crypto
from chatweb.conversations.models import Line
from chatweb.conversations.storage import lines
from chatweb.jobs.queue import job

PER_STEP = 1000


@job("gaps.mark_earlier", "Find the missed questions of an earlier release")
def mark_earlier(below: int) -> None:
    """The newest first, since those are the ones that the page shows."""
    rows = Line.objects.filter(pk__lt=below).order_by("-pk")
    some = list(rows.values_list("pk", "case__client", "revision", "sealed_entry")[:PER_STEP])
    for pk, client, revision, sealed in some:
        with contextlib.suppress(crypto.LostKey):
            if flags := lines.missed(lines.entry(Line(sealed_entry=sealed))):
                # A line that has been filed again meanwhile has its mark.
                Line.objects.filter(pk=pk, revision=revision).update(missed=flags, missed_by=client)
    if len(some) == PER_STEP:
        mark_earlier.enqueue(some[-1][0], delay=0.2)
