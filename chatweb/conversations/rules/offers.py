"""Buttons: a visitor can press only what was offered, and a question is answered once."""

from typing import NamedTuple, TypeGuard

from msgspec.structs import replace

from chatweb.conversations.running.journal import Journal
from chatweb.events.blocks import Block, Buttons, Confirmation
from chatweb.events.messages import Message
from chatweb.events.server_frames import MessageBlock

from .records import Backstage, Offer
from .refusals import Refused


class Found(NamedTuple):
    offer: Offer
    block: Block


def register(journal: Journal, message: Message, block: Block, offers: dict[str, Offer]) -> None:
    journal.room.backstage.setdefault(message.id, Backstage()).offers.update(offers)
    if _is_question(block) and message.id not in journal.ledger.asking:
        journal.ledger.asking.append(message.id)


def find(journal: Journal, button_id: str) -> Found:
    for message_id, backstage in reversed(journal.room.backstage.items()):
        offer = backstage.offers.get(button_id)
        message = offer and journal.room.transcript.find(message_id)
        if offer and message and offer.binding == journal.ledger.binding:
            block = message.blocks[offer.block]
            if offer.link or not (_is_question(block) and block.spent):
                return Found(offer, block)
    raise Refused("button_gone")


def spend(journal: Journal, chosen: str = "") -> None:
    """Closes every open question, marking the button that answered one."""
    asking, journal.ledger.asking = journal.ledger.asking, []
    for message in filter(None, map(journal.room.transcript.find, asking)):
        offer = journal.room.backstage[message.id].offers.get(chosen)
        for index, block in enumerate(message.blocks):
            if _is_question(block) and not block.spent:
                answer = chosen if offer and offer.block == index else ""
                spent = replace(block, spent=True, chosen=answer)
                journal.emit(MessageBlock(message.id, index, spent))


def _is_question(block: Block) -> TypeGuard[Buttons | Confirmation]:
    return isinstance(block, Confirmation) or (isinstance(block, Buttons) and block.transient)
