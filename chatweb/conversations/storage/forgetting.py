"""Erases a conversation at its vendors, however long they take to let that happen."""

import contextlib

import msgspec
from django.db import IntegrityError

from chatweb import crypto
from chatweb.clients.connection import call_once
from chatweb.clients.models import Gateway, GatewayFailure, Session
from chatweb.conversations.models import Conversation
from chatweb.conversations.rules.ledger import Head, Ledger
from chatweb.conversations.rules.records import Side
from chatweb.jobs.queue import TryAgain, job
from chatweb.vendors import registry
from chatweb.vendors.base import Adapter, Identity, Visitor
from chatweb.vendors.errors import VendorError


class Order(msgspec.Struct):
    side: Side
    identity: Identity


@job("conversations.forget", "Erase a conversation at its vendor")
def forget(order: Order) -> None:
    gateway_id, _ = Gateway.parse_binding(order.side.binding)
    gateway = Gateway.objects.filter(pk=gateway_id).first()
    # Otherwise the owner has taken away the only means of reaching that account.
    if gateway and gateway.binding == order.side.binding:
        try:
            call_once(gateway, lambda a: a.forget(), Visitor(order.identity), order.side.state)
        except VendorError as error:
            with contextlib.suppress(IntegrityError):  # it has just been deleted
                GatewayFailure.record(gateway.pk, error.safe_detail)
            raise TryAgain(f"{gateway.name}: {error.safe_detail}", error.retry_after) from None


def erasable(ledger: Ledger) -> list[Side]:
    """The sides whose vendors keep something, and can erase it."""

    def can_forget(side: Side) -> bool:
        adapter = registry.find(Gateway.parse_binding(side.binding)[1])
        return adapter is not None and adapter.forget is not Adapter.forget

    return [s for s in ledger.sides if can_forget(s) and msgspec.to_builtins(s.state)]


def remnant(ledger: Ledger) -> bytes:
    """The head that is stored in place of a volatile one: only what erasing will need."""
    sides = erasable(ledger)
    return crypto.seal(Head(ledger=Ledger(sides=sides))) if sides else b""


def order(sides: list[Side], session: Session | None) -> None:
    for side in sides:
        forget.enqueue(Order(side, session.visitor.identity if session else Identity()))


def order_for(row: Conversation) -> None:
    """After the loss of SECRET_KEY, deleting must still work."""
    with contextlib.suppress(crypto.LostKey):
        if row.sealed_head and (sides := erasable(crypto.unseal(row.sealed_head, Head).ledger)):
            order(sides, row.session)
