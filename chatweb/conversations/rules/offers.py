"""Buttons: a visitor can press only what was offered, and a question is answered once."""

from collections.abc import Iterable
from typing import NamedTuple, TypeGuard

from msgspec.structs import replace

from chatweb.events.blocks import Block, Buttons, Confirmation, Form
from chatweb.events.server_frames import MessageBlock

from .records import Entry, Offer
from .refusals import Refused
from .tail import Tail


class Found(NamedTuple):
    offer: Offer
    block: Block


def holder(tail: Tail, button_id: str) -> Entry | None:
    for message_id, backstage in reversed(tail.backstage.items()):
        if button_id in backstage.offers:
            return tail.entry(tail.positions[message_id])
    return None


def find(entry: Entry | None, binding: str, button_id: str) -> Found:
    offer = entry and entry.backstage and entry.backstage.offers.get(button_id)
    if entry and offer and offer.binding == binding:
        block = entry.message.blocks[offer.block]
        if offer.link or not (is_question(block) and block.spent):
            return Found(offer, block)
    raise Refused("button_gone")


def spending(tail: Tail, asking: Iterable[str], chosen: str = "") -> list[MessageBlock]:
    """The events that close these messages' questions, marking the button that answered one."""
    events = []
    for message in filter(None, map(tail.find, asking)):
        offer = tail.backstage[message.id].offers.get(chosen)
        for index, block in enumerate(message.blocks):
            if is_question(block) and not block.spent:
                answer = chosen if offer and offer.block == index else ""
                spent = replace(block, spent=True, chosen=answer)
                events.append(MessageBlock(message.id, index, spent))
    return events


def awaits_approval(tail: Tail, asking: Iterable[str]) -> bool:
    blocks = (block for message in filter(None, map(tail.find, asking)) for block in message.blocks)
    return any(isinstance(block, Confirmation) and not block.spent for block in blocks)


def is_question(block: Block) -> TypeGuard[Buttons | Confirmation | Form]:
    return isinstance(block, Confirmation | Form) or (
        isinstance(block, Buttons) and block.transient
    )
