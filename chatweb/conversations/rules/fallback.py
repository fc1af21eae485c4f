"""Which of a client's two gateways answers."""

from collections.abc import Callable
from typing import get_args

from chatweb.clients.models import ChatClient, Gateway
from chatweb.events.inputs import Greeting, Press, Utterance
from chatweb.events.messages import Rejection, State
from chatweb.vendors.errors import VendorError

from .endings import BAD_REQUEST
from .ledger import Ledger
from .records import Pending


def choose(
    client: ChatClient, ledger: Ledger, state: State, is_resting: Callable[[Gateway], bool]
) -> Gateway:
    """A conversation changes sides only for typed words: a button or form has one owner."""
    first, second = client.gateway, client.fallback
    if second is None:
        return first
    if any(pending.fell_back for pending in ledger.pending):
        return second
    if not ledger.sides:
        return second if is_resting(first) else first
    current = second if ledger.side.binding == second.binding else first
    typed = ledger.pending and all(map(_is_typed, ledger.pending))
    if not (typed and is_plain(state)):
        return current
    return second if is_resting(first) else first


def is_gateways_fault(error: VendorError) -> bool:
    """A filter's refusal is not to be got round."""
    return error.code not in get_args(Rejection)


def can_pass_on(pending: Pending, state: State, second: Gateway, called_tools: bool) -> bool:
    """An approval means nothing to another bot, and a file nothing to one that takes none."""
    said = pending.input
    if pending.once or pending.fell_back or not is_plain(state):
        return False
    if called_tools and not second.takes_tools:
        return False  # it could not be told, and might do the same again
    if isinstance(said, Utterance):
        return _is_typed(pending) and (not said.attachments or second.has("attachments"))
    return isinstance(said, Greeting | Press)


def speaks_of_health(error: VendorError) -> bool:
    """What one odd message can cause must not let its sender rest a gateway for everyone."""
    return error.code not in ("bad_reply", "too_long") and error.status not in BAD_REQUEST


def _is_typed(pending: Pending) -> bool:
    return isinstance(pending.input, Utterance) and pending.input.answers is None


def is_plain(state: State) -> bool:
    return (state.composer, state.handover) == ("open", "none")
