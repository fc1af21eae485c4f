"""Counts events against limits. In the database, so that all processes and restarts agree."""

import contextlib
import ipaddress
import math
from collections.abc import Sequence
from typing import NamedTuple

from django.db import models
from django.utils import timezone

from chatweb import crypto, database
from chatweb.database import rows

HOUR, DAY = 3600, 86400
BUCKET_SECONDS = 60


class Quota(NamedTuple):
    """At most `limit` events by `who` in any `seconds`; a DAY runs from midnight UTC."""

    who: str
    limit: int
    seconds: int = HOUR

    @property
    def key(self) -> str:
        # Tags and addresses are personal data, and only need comparing.
        return crypto.digest("chatweb meter", self.who)[:32]


class OverQuota(Exception):
    def __init__(self, quota: Quota, retry_after: int) -> None:
        super().__init__(f"The limit is {quota.limit}. Try again in {retry_after} seconds.")
        self.limit = quota.limit
        self.retry_after = retry_after


class Meter(models.Model):
    """The events of one key in one minute (or day). They count until `expires`, in Unix time."""

    key = models.CharField(max_length=32)
    bucket = models.BigIntegerField()
    count = models.IntegerField()
    expires = models.FloatField(db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["key", "bucket"], name="chatweb_meter_key")]

    def __str__(self) -> str:
        return self.key


def charge(quotas: Sequence[Quota]) -> None:
    """Call inside a transaction: OverQuota must roll the counts back."""
    keys = {quota.key: quota for quota in quotas}
    # Callers on either side of a minute's end would otherwise not see each other.
    database.one_at_a_time(*keys)
    now = timezone.now().timestamp()
    for key, quota in keys.items():
        bucket, expires = now // BUCKET_SECONDS, now + quota.seconds
        if quota.seconds == DAY:
            bucket, expires = now // DAY, (now // DAY + 1) * DAY
        rows.change(
            """INSERT INTO chatweb_clients_meter AS m (key, bucket, count, expires)
            VALUES (%s, %s, 1, %s) ON CONFLICT (key, bucket)
            DO UPDATE SET count = m.count + 1, expires = excluded.expires""",
            [key, int(bucket), expires],
        )
    _refuse_if_over(keys, now, wanted=0)


def check(quotas: Sequence[Quota]) -> None:
    """Raises OverQuota if one of them is used up. Counts nothing."""
    _refuse_if_over({quota.key: quota for quota in quotas}, timezone.now().timestamp(), wanted=1)


def _refuse_if_over(keys: dict[str, Quota], now: float, wanted: int) -> None:
    exceeded = []
    for key, quota in keys.items():
        total = wanted
        for count, until in rows.every(
            """SELECT count, expires FROM chatweb_clients_meter
            WHERE key = %s AND expires > %s ORDER BY bucket DESC""",
            [key, now],
        ):
            total += count
            if total > quota.limit:
                exceeded.append(OverQuota(quota, math.ceil(until - now)))
                break
    if exceeded:
        raise max(exceeded, key=lambda over: over.retry_after)


def network_of(address: str) -> str:
    """One IPv6 subscriber has a whole /64 to choose addresses from."""
    with contextlib.suppress(ValueError):
        ip = ipaddress.ip_address(address)
        if isinstance(ip, ipaddress.IPv6Address):
            return str(ip.ipv4_mapped or ipaddress.ip_network((int(ip), 64), strict=False))
    return address
