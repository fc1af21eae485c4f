"""Counts what is no message against its limits. Messages are counted as they are stored."""

from django.db import transaction

from chatweb.clients.models import meter
from chatweb.conversations.rules.limits import Allowance
from chatweb.conversations.rules.refusals import Refused


def spend(allowance: Allowance) -> None:
    try:
        meter.check(allowance.unspent)
        with transaction.atomic():
            meter.charge(allowance.counted)
    except meter.OverQuota as over:
        raise Refused.over(over) from None
