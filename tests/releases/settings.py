"""chatweb's settings, with Django's clock put back by SECONDS_AGO."""

import os
from datetime import timedelta

from django.utils import timezone

from chatweb.settings import *  # noqa: F403

_real, _ago = timezone.now, timedelta(seconds=float(os.environ["SECONDS_AGO"]))


def now():
    return _real() - _ago


# Migrations name it as a field's default.
now.__module__ = timezone.__name__
timezone.now = now
