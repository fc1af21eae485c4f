"""Turns a block from an adapter into one that a visitor may receive."""

import secrets
from collections.abc import Iterable
from typing import assert_never

from msgspec.structs import replace

from chatweb.events import blocks
from chatweb.events.blocks import Block, Button, Card, Choice
from chatweb.events.forms import read_form
from chatweb.vendors.errors import VendorError

from . import markup
from .records import Offer


class Sanitiser:
    """For the block at `index`. Payloads move from its buttons into `offers`."""

    def __init__(self, index: int, binding: str, debug: bool) -> None:
        self.offers: dict[str, Offer] = {}
        self._index = index
        self._binding = binding
        self._debug = debug

    def block(self, block: Block) -> Block | None:
        """None if nothing safe and useful is left."""
        match block:
            case blocks.Text():
                clean = markup.html if block.format == "html" else markup.text
                text = clean(block.text)
                return replace(block, text=text) if text.strip() else None
            case blocks.Image() | blocks.Video() | blocks.Audio() | blocks.File():
                return self._media(block)
            case blocks.Buttons():
                buttons = self._buttons(block.buttons)
                return blocks.Buttons(buttons, block.transient) if buttons else None
            case blocks.Confirmation():
                confirm, cancel = self._buttons([block.confirm, block.cancel])
                return replace(block, confirm=confirm, cancel=cancel, spent=False, chosen="")
            case Card():
                return next(iter(self._cards([block])), None)
            case blocks.Carousel():
                cards = self._cards(block.cards)
                return blocks.Carousel(cards) if cards else None
            case blocks.List():
                items, buttons = self._cards(block.items), self._buttons(block.buttons)
                return blocks.List(items, buttons) if items or buttons else None
            case blocks.Location():
                return (
                    replace(
                        block,
                        origin=block.origin if block.origin and _on_earth(block.origin) else None,
                        path=list(filter(_on_earth, block.path)),
                    )
                    if _on_earth(block.place)
                    else None
                )
            case blocks.ToolCall():
                return block if self._debug else replace(block, detail="")
            case blocks.Sources():
                return blocks.Sources([replace(s, url=markup.media(s.url)) for s in block.items])
            case blocks.Form():
                return self._form(block)
            case blocks.Attachment():
                return None  # only visitors and staff have any
            case blocks.Reasoning() | blocks.Notice() | blocks.PageEvent():
                return block
            case _:
                assert_never(block)

    def _media(
        self, block: blocks.Image | blocks.Video | blocks.Audio | blocks.File
    ) -> Block | None:
        url = markup.media(block.url)
        if not url:
            return None
        if isinstance(block, blocks.Image):
            return blocks.Image(url, block.alt, self._button(block.action))
        if isinstance(block, blocks.Video):
            player, embed = markup.player(url)
            return blocks.Video(url, block.title, markup.media(block.poster), embed, player)
        return type(block)(url, block.title)

    def _form(self, form: blocks.Form) -> blocks.Form:
        try:
            form = replace(read_form(form), id=secrets.token_urlsafe(9))
        except ValueError as error:
            raise VendorError("bad_reply", f"The bot's form cannot be shown: {error}") from None
        self.offers[form.id] = Offer(form.title, None, self._index, self._binding)
        return form

    def _cards(self, cards: Iterable[Card]) -> list[Card]:
        cleaned = (
            replace(
                card,
                image=markup.media(card.image),
                action=self._button(card.action),
                buttons=self._buttons(card.buttons),
            )
            for card in cards
        )
        return [card for card in cleaned if card.title or card.text or card.image or card.buttons]

    def _buttons(self, buttons: Iterable[Button]) -> list[Button]:
        return [clean for button in buttons if (clean := self._button(button))]

    def _button(self, button: Button | None) -> Button | None:
        if button is None:
            return None
        url = markup.link(button.url)
        label = markup.text(button.label).strip() or url
        if not label or (button.url and not url):
            return None
        if isinstance(button, Choice):
            button_id = secrets.token_urlsafe(9)
            offer = Offer(label, button.payload, self._index, self._binding, link=bool(url))
            self.offers[button_id] = offer
            return Button(label, url, button_id, button.same_tab)
        return Button(label, url, same_tab=button.same_tab) if url else None


def _on_earth(point: blocks.Point) -> bool:
    return abs(point.latitude) <= 90 and abs(point.longitude) <= 180
