"""A site's state, as the admin shows it."""

from typing import Any

from django.db.models import Count

from .models import Fate, Site, Status


def progress(site: Site) -> dict[str, Any]:
    counts = dict(site.pages.values_list("fate").annotate(Count("pk")))
    known = sum(counts.values())
    return {
        "site": site,
        "is_reading": site.status == Status.READING,
        "pages": site.page_count(),
        "known": known,
        "done": known - counts.get(Fate.WAITING, 0),
        "fates": [(fate.value, fate.label, counts[fate]) for fate in Fate if fate in counts],
    }
