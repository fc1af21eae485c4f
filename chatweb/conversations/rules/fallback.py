"""Which of a client's two gateways answers."""

from collections.abc import Callable
from typing import get_args

from chatweb.clients.models import ChatClient, Gateway
from chatweb.events.inputs import Greeting, Press, Utterance
from chatweb.events.messages import Rejection, State
from chatweb.vendors.errors import VendorError

from .ledger import Ledger
from .records import Pending


def choose(
    client: ChatClient, ledger: Ledger, state: State, is_resting: Callable[[Gateway], bool]
) -> Gateway:
    """A conversation changes sides only for a typed message, since a button has one owner."""
    first, second = client.gateway, client.fallback
    if second is None:
        return first
    if any(pending.fell_back for pending in ledger.pending):
        return second
    if not ledger.sides:
        return second if is_resting(first) else first
    current = second if ledger.side.binding == second.binding else first
    typed = ledger.pending and all(isinstance(p.input, Utterance) for p in ledger.pending)
    if not (typed and _is_plain(state)):
        return current
    return second if is_resting(first) else first


def is_gateways_fault(error: VendorError) -> bool:
    """A filter's refusal is not to be got round."""
    return error.code not in get_args(Rejection)


def can_pass_on(pending: Pending, state: State, second: Gateway) -> bool:
    """An approval means nothing to another bot, and a file nothing to one that takes none."""
    said = pending.input
    if pending.once or pending.fell_back or not _is_plain(state):
        return False
    if isinstance(said, Utterance):
        return not said.attachments or second.has("attachments")
    return isinstance(said, Greeting | Press)


def _is_plain(state: State) -> bool:
    return (state.composer, state.handover) == ("open", "none")
