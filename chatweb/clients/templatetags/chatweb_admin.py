"""Small parts that the admin's pages share."""

from datetime import datetime, timedelta
from itertools import zip_longest

import django
from django import template
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.timesince import timesince

register = template.Library()


@register.simple_tag
def breadcrumbs(*steps: object) -> str:
    """The trail after Home, as label, address, label, address. The last needs no address."""
    *above, here = [
        format_html('<a href="{}">{}</a>', address, label) if address else label
        for label, address in [
            ("Home", reverse("admin:index")),
            *zip_longest(steps[::2], steps[1::2]),
        ]
    ]
    rows = [(step,) for step in above]
    if django.VERSION < (6, 1):
        trail = format_html_join("", "{} › ", rows)
        return format_html('<div class="breadcrumbs">{}{}</div>', trail, here)
    trail = format_html_join("", "<li>{}</li> ", rows)
    return format_html(
        '<ol class="breadcrumbs">{}<li aria-current="page">{}</li></ol>', trail, here
    )


@register.filter
def elapsed(since: datetime) -> str:
    """`timesince`, without its "0 minutes"."""
    is_recent = timezone.now() - since < timedelta(minutes=1)
    return "less than a minute" if is_recent else timesince(since)
