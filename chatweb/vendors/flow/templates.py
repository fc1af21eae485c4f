"""Flow.ai's messages and templates as blocks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from chatweb.events import blocks
from chatweb.events.blocks import Block, Button, Card, Choice
from chatweb.vendors.loose import Json, mapping, mappings, number, text

MAX_DELAY_SECONDS = 10
FOR_AGENTS = ("note", "handover")
ATTACHMENT_KEYS = {"event": "name", "flow": "flowImmutableId", "step": "stepId"}
FROM_PROFILE = {"user_email": "email", "user_phone_number": "phone"}


class Step(NamedTuple):
    delay_seconds: float
    blocks: list[Block]


def attachment(kind: str, value: str, **more: str) -> Json:
    """The part of a `message.send` that fires an event, or starts a flow or a step."""
    payload = {ATTACHMENT_KEYS[kind]: value, **more}
    return {"speech": f"{kind} attachment", "attachment": {"type": kind, "payload": payload}}


def steps(message: Json, profile: Json) -> Iterator[Step]:
    if message.get("silent"):
        return
    responses = mappings(message.get("responses"))
    visible = [response for response in responses if response.get("type") not in FOR_AGENTS]
    # The message's own fallback would quote a note too.
    fallback = text(message.get("fallback")) if len(visible) == len(responses) else ""
    for response in visible if responses else [{}]:
        payload = mapping(response.get("payload"))
        shown = list(_template(text(response.get("type")), payload))
        if not shown:
            own = text(response.get("fallback"))
            shown, fallback = [blocks.Text(own or fallback, "plain")], fallback if own else ""
        replies = (_quick_reply(reply, profile) for reply in mappings(payload.get("quickReplies")))
        shown.append(blocks.Buttons(list(filter(None, replies)), transient=True))
        delay = (number(response.get("delay")) or 0) / 1000
        yield Step(min(max(delay, 0), MAX_DELAY_SECONDS), shown)


def _template(kind: str, payload: Json) -> Iterator[Block]:
    title, url = text(payload.get("title")), text(payload.get("url"))
    action = _button(mapping(payload.get("action")), title)
    latitude, longitude = number(payload.get("lat")), number(payload.get("long"))
    match kind:
        case "text" if text(payload.get("text")):
            yield blocks.Text(text(payload["text"]), "markdown")
        case "image" if url:
            yield blocks.Image(url, title, action)
        case "audio" | "file" if url:
            yield (blocks.Audio if kind == "audio" else blocks.File)(url, title)
        case "video" if url:
            yield blocks.Video(url, title, text(payload.get("thumbnailUrl")))
        case "location" if latitude is not None and longitude is not None:
            yield blocks.Location(blocks.Point(latitude, longitude), title)
        case "buttons":
            yield blocks.Text(title, "markdown")
            yield blocks.Buttons(_buttons(payload))
        case "card":
            media = mapping(payload.get("media"))
            if media.get("type") == "video":
                yield from _template("video", media)
            yield _card({**payload, "media": None} if media.get("type") == "video" else payload)
        case "carousel" if cards := mappings(payload.get("cards")):
            yield blocks.Carousel([_card(card) for card in cards])
        case "list":
            items = sorted(
                mappings(payload.get("items")), key=lambda item: not item.get("featured")
            )
            yield blocks.List([_card(item) for item in items], _buttons(payload))
        case "webview":
            yield blocks.Buttons(
                list(filter(None, [_button({**payload, "type": kind, "value": url})]))
            )
    # A click on a player or a map already means something, so their action becomes a button.
    if action and kind in ("audio", "video", "file", "location"):
        yield blocks.Buttons([action])


def _card(payload: Json) -> Card:
    title, media = text(payload.get("title")), mapping(payload.get("media"))
    action = _button(mapping(payload.get("action")), title)
    image = text(media.get("url"))
    if media.get("type") not in ("image", None):
        action = action or (Button(title, image) if image else None)
        image = text(media.get("thumbnailUrl"))
    return Card(
        title, text(payload.get("subtitle")), image, action=action, buttons=_buttons(payload)
    )


def _buttons(payload: Json) -> list[Button]:
    return list(filter(None, map(_button, mappings(payload.get("buttons")))))


def _quick_reply(reply: Json, profile: Json) -> Button | None:
    kind = text(reply.get("type")) or "text"
    if kind in FROM_PROFILE:
        known = text(profile.get(FROM_PROFILE[kind]))
        return _button({**reply, "type": "text", "value": known}) if known else None
    value = reply.get("stepId") if kind == "step" else None
    return _button(
        {**reply, "type": kind, "value": value or reply.get("value") or reply.get("label")}
    )


def _button(button: Json, default_label: str = "") -> Button | None:
    """None for what has no meaning in a web chat, such as `share`."""
    kind, value = text(button.get("type")), text(button.get("value"))
    label = text(button.get("label")) or default_label or value
    if not value:
        return None
    if kind in ("url", "webview", "login", "phone"):
        url = f"tel:{value.removeprefix('tel:')}" if kind == "phone" else value
        trigger = _send(mapping(button.get("trigger")), button.get("params"))
        return Choice(label, url, payload=trigger) if trigger else Button(label, url)
    send = _send(button, button.get("params"))
    return Choice(label, payload=send) if send else None


def _send(action: Json, params: Any) -> Json | None:
    kind, value = text(action.get("type")), text(action.get("value"))
    if kind in ATTACHMENT_KEYS:
        return {**attachment(kind, value), "params": mapping(params)}
    return {"speech": value, "params": mapping(params)} if kind in ("text", "postback") else None
