"""Assembles indigo.ai's chunks into outputs."""

from collections.abc import Iterator
from typing import Any

from chatweb.events import blocks
from chatweb.events.blocks import Button, Card, Choice
from chatweb.events.outputs import EndMessage, Output, Rewrite
from chatweb.vendors.errors import VendorError
from chatweb.vendors.loose import Json, mapping, text, without_tags

from .generation import Generation

# Far above the vendor's own limit of ten buttons or cards.
MAX_HELD = 500


class Assembler:
    """Buttons and cards come one per chunk, and are held until their group is complete."""

    def __init__(self) -> None:
        self._generations: dict[str, Generation] = {}
        # The generation whose text is the last thing shown, which a `text` chunk may repeat.
        self._shown: Generation | None = None
        self._buttons: list[Button] = []
        self._cards: dict[str, Card] = {}
        self._held = 0

    def feed(self, chunk: Json) -> Iterator[Output]:
        kind = text(chunk.get("type"))
        # Flags and ids move between the two levels.
        data = chunk | mapping(chunk.get("data"))
        match kind:
            case "button" | "link" | "url":
                yield from self._release_cards()
                self._hold(self._buttons, _button(kind, data))
            case "carousel.card.start" | "carousel.card.button" | "carousel.card.link":
                yield from self._release_buttons()
                self._extend_card(kind.rpartition(".")[2], data)
            case "carousel.start" | "carousel.end":
                yield from self.release()
            case "generation.start" | "generation.chunk" | "generation.end":
                yield from self.release()
                yield from self._generate(kind, data)
            case "text" | "image" | "video":
                yield from self.release()
                yield self._content(kind, data)
                self._shown = None

    def release(self) -> Iterator[Output]:
        yield from self._release_cards()
        yield from self._release_buttons()

    def _generate(self, kind: str, data: Json) -> Iterator[Output]:
        generation_id = text(data.get("generation_id"))
        if kind != "generation.chunk":
            # The vendor's example ends a generation with a second start; either mark will do.
            self._generations.pop(generation_id, None)
            return
        generation = self._generations.setdefault(generation_id, Generation())
        if self._shown not in (None, generation):
            yield EndMessage()
        self._shown = generation
        yield generation.advance(data)

    def _content(self, kind: str, data: Json) -> Output:
        if kind == "image":
            return blocks.Image(text(data.get("src")), text(data.get("alt")))
        if kind == "video":
            return blocks.Video(text(data.get("src")), text(data.get("alt")))
        html, generated = text(data.get("text")), data.get("is_generated") is True
        if generated and self._shown and self._shown.reads_like(html):
            return Rewrite(html, "html", generated=True)
        return blocks.Text(html, "html", data.get("is_caption") is True, generated)

    def _extend_card(self, part: str, data: Json) -> None:
        index = f"{text(data.get('carousel_id'))} {text(data.get('card_index'))}"
        if part == "start":
            self._count()
            title, description = (
                without_tags(data.get("title")),
                without_tags(data.get("description")),
            )
            self._cards[index] = Card(
                title, description, *_card_image(data.get("image")), buttons=[]
            )
        elif card := self._cards.get(index):
            assert isinstance(card.buttons, list)
            self._hold(card.buttons, _button(part, data))

    def _release_buttons(self) -> Iterator[Output]:
        if buttons := self._buttons:
            self._buttons, self._shown = [], None
            yield blocks.Buttons(buttons, transient=True)

    def _release_cards(self) -> Iterator[Output]:
        if cards := list(self._cards.values()):
            self._cards, self._shown = {}, None
            yield blocks.Carousel(cards)

    def _hold(self, buttons: list[Button], button: Button) -> None:
        self._count()
        buttons.append(button)

    def _count(self) -> None:
        self._held += 1
        if self._held > MAX_HELD:
            raise VendorError("too_long", f"The reply has over {MAX_HELD} buttons and cards.")


def _button(kind: str, data: Json) -> Button:
    label = text(data.get("label"))
    if kind == "button":
        return Choice(label, payload=data.get("payload"))
    return Button(label, text(data.get("url")))


def _card_image(image: Any) -> tuple[str, str]:
    fields = mapping(image)
    return text(image) or text(fields.get("src") or fields.get("url")), text(fields.get("alt"))
