"""Counts what is no message against its limits."""

from chatweb import database
from chatweb.conversations.rules import limits
from chatweb.conversations.rules.refusals import Refused, refusing_on_storage_errors
from chatweb.conversations.storage import allowances


async def spend(allowance: limits.Allowance) -> None:
    with refusing_on_storage_errors():
        await database.write_lightly(allowances.spend, allowance)


async def may_spend(allowance: limits.Allowance) -> bool:
    try:
        await spend(allowance)
    except Refused:
        return False
    return True
