"""indigo.ai's Chat API, with edit deltas and a choice of framings."""

import difflib
import html
import itertools
import json
import re
from collections.abc import Iterator

import regex
from aiohttp import web

from .base import Json, StandIn, json_body, start_stream, words

PROJECT_TOKEN = "stand-in-project"
ACCESS_TOKEN = "0b8e6f3a-stand-in-51c7"

# What stands before the first chunk, before each, after each, and after the last.
FRAMINGS = {
    "lines": ("", "", "\n", ""),
    "events": (": open\n\n", "event: chunk\ndata: ", "\n\n", "data: [DONE]\n\n"),
    "back to back": ("", "", "", ""),
    "pretty": ("", "", "\n", ""),
    "array": ("[", "", ",", "]"),
}
REQUIRED = {"text": {"text"}, "payload": {"payload"}, "profile": {"profile"}}


class IndigoStandIn(StandIn):
    def __init__(self) -> None:
        super().__init__()
        self.framing = "lines"
        self.profiles: dict[str, Json] = {}
        self._opened: set[str] = set()
        self._ids = itertools.count(1)
        self.app.router.add_post(f"/chat/{PROJECT_TOKEN}/send", self._send)

    def gateway_parameters(self) -> Json:
        return {"baseAddress": self.address, "projectToken": PROJECT_TOKEN, "apiKey": ACCESS_TOKEN}

    async def _send(self, request: web.Request) -> web.StreamResponse:
        if request.headers.get("Authorization") != f"Bearer pat-{ACCESS_TOKEN}":
            return web.Response(status=401, text="Unauthorized")
        body = await json_body(request) or {}
        data, sender = body.get("data", {}), body.get("sender")
        if not (
            sender and body.get("source") and REQUIRED.get(data.get("type"), {""}) <= set(data)
        ):
            return web.Response(status=400, text="sender, source and data are required")
        if data.get("payload") == "init":
            self._opened.add(sender)
        elif sender not in self._opened and data["type"] != "profile":
            return web.Response(status=400, text="open the conversation with init")
        self.received.append(body)

        opening, before, after, closing = FRAMINGS[self.framing]
        response = await start_stream(request, "application/json")
        await response.write(opening.encode())
        indent = 2 if self.framing == "pretty" else None
        start, end = {"type": "processing.start"}, {"type": "processing.end"}
        for chunk in (start, *self._chunks(sender, data), end):
            text = json.dumps(chunk, indent=indent, ensure_ascii=False)
            tail = after.strip(",") + closing if chunk is end else after
            await response.write((before + text + tail).encode())
            await self.pause()
        return response

    def _chunks(self, sender: str, data: Json) -> Iterator[Json]:
        if data["type"] == "profile":
            self.profiles.setdefault(sender, {}).update(data["profile"])
            return
        said = str(data.get("payload") or data.get("text"))
        match said.lower():
            case "init":
                # As the real service may: `init` resets the variables.
                name = html.escape(str(self.profiles.pop(sender, {}).get("name", "there")))
                yield _text(f"Hello {name}! I am a <b>stand-in</b> for indigo.ai.")
            case "media":
                yield _chunk("image", src=f"{self.media}/lake.svg", alt="A lake")
                yield _chunk("video", src=f"{self.media}/clip.webm", alt="A short clip")
                yield _text("Both come from the sandbox.", is_caption=True)
            case "carousel":
                yield from self._carousel()
            case "contact":
                yield _text("Here is how to reach us.")
                yield _chunk("link", label="Call us", url="tel: +390200000000")
                yield _chunk("url", label="Write to us", url="mailto://help@example.com")
                return
            case _:
                yield from self._generation(
                    f"You said **{said[:500]}**, and this is generated live."
                )
        for label in ("Media", "Carousel", "Contact"):
            yield _chunk("button", label=label, payload=label.lower())

    def _generation(self, markdown: str) -> Iterator[Json]:
        generation = {"generation_id": next(self._ids)}
        yield _chunk("generation.start", **generation)
        shown = so_far = ""
        for word in words(markdown):
            so_far += word
            rendered = "<p>" + re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", html.escape(so_far)) + "</p>"
            yield _chunk(
                "generation.chunk", chunk=word, deltas=_edits(shown, rendered), **generation
            )
            shown = rendered
        yield _chunk("generation.end", **generation)
        yield {**_chunk("text", text=shown, is_caption=False), "is_generated": True}

    def _carousel(self) -> Iterator[Json]:
        carousel = {"carousel_id": next(self._ids)}
        yield _chunk("carousel.start", **carousel)
        for index, name in enumerate(("Locker", "Shop", "Home"), 1):
            card = {**carousel, "card_index": index}
            image = f"{self.media}/{name}.svg"
            face = {"title": name, "description": "Open all week", "image": image}
            yield card | _chunk("carousel.card.start", **face)
            yield card | _chunk(
                "carousel.card.button", label=f"Choose {name}", payload=f"pick_{name}"
            )
            yield card | _chunk("carousel.card.link", label="Details", url="https://example.com/")
            yield card | {"type": "carousel.card.end"}
        yield _chunk("carousel.end", **carousel)


def _chunk(kind: str, **data: object) -> Json:
    return {"type": kind, "data": data}


def _text(words: str, is_caption: bool = False) -> Json:
    chunk = _chunk("text", text=f'<p class="slate-p">{words}</p>', is_caption=is_caption)
    return {**chunk, "is_generated": False}


def _edits(before: str, after: str) -> list[Json]:
    old, new = regex.findall(r"\X", before), regex.findall(r"\X", after)
    edits: list[Json] = []
    for action, a, b, c, d in difflib.SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        if b > a:
            edits.append({"command": "mov" if action == "equal" else "del", "value": b - a})
        if d > c and action != "equal":
            edits.append({"command": "ins", "value": "".join(new[c:d])})
    # Like the vendor's sample, it does not move over the closing tag.
    return edits[:-1] if edits[-1]["command"] == "mov" else edits
