"""boost.ai's elements as blocks."""

from collections.abc import Iterator

import polyline

from chatweb.events import blocks
from chatweb.events.blocks import Block, Button, Card, Choice, Point
from chatweb.vendors.loose import Json, mapping, mappings, number, text, without_tags

MAX_PATH_POINTS = 150


def response_blocks(response: Json) -> Iterator[Block]:
    for kind, payload in _payloads(response):
        yield from _element(kind, payload)


def asks_consent(response: Json) -> bool:
    return any(kind == "links" and _is_consent(payload) for kind, payload in _payloads(response))


def _payloads(response: Json) -> Iterator[tuple[str, Json]]:
    for element in mappings(response.get("elements")):
        for payload in mappings(element.get("payload")):
            yield text(element.get("type")), payload


def _element(kind: str, payload: Json) -> Iterator[Block]:
    generated = payload.get("style") == "generated"
    match kind:
        case "text":
            yield blocks.Text(text(payload.get("text")), "plain", generated=generated)
        case "html":
            yield blocks.Text(text(payload.get("html")), "html", generated=generated)
        case "image":
            yield blocks.Image(text(payload.get("url")), text(payload.get("alt_text")))
        case "video" if text(payload.get("source")).startswith("ms_stream"):
            # Microsoft's player needs the viewer's own login, which a frame may not ask for.
            yield blocks.Buttons([Button("Microsoft Stream", text(payload.get("url")))])
        case "video":
            yield blocks.Video(text(payload.get("url")))
        case "links":
            links = [_link(link) for link in mappings(payload.get("links"))]
            yield blocks.Buttons(links, transient=_is_consent(payload))
        case "google_directions":
            origin = _point(payload, "GD_START_LAT", "GD_START_LNG", "START_ADDRESS")
            if goal := _point(payload, "GD_END_LAT", "GD_END_LNG", "END_ADDRESS"):
                yield blocks.Location(goal, "", origin, _path(text(payload.get("GD_ENCODED_PATH"))))
        case "google_places":
            if place := _point(payload, "GP_LATITUDE", "GP_LONGITUDE", "PLACE"):
                yield blocks.Location(place, text(payload.get("GP_TITLE")))
        case "google_location":
            if place := _point(payload, "GL_LATITUDE", "GL_LONGITUDE", "GL_FORMATTED_ADDRESS"):
                yield blocks.Location(place)
        case "json":
            yield from _json(mapping(payload.get("json")))


def _is_consent(payload: Json) -> bool:
    return any(
        link.get("function") in ("APPROVE", "DENY") for link in mappings(payload.get("links"))
    )


def _link(link: Json) -> Button:
    label, link_id = text(link.get("text")), text(link.get("id"))
    if link.get("type") != "external_link":
        return Choice(label, payload={"type": "action_link", "id": link_id})
    url, same_tab = text(link.get("url")), link.get("link_target") == "_self"
    if not (url and link_id):
        return Button(label, url, same_tab=same_tab)
    return Choice(label, url, same_tab=same_tab, payload={"type": "external_link", "id": link_id})


def _json(value: Json) -> Iterator[Block]:
    if name := text(mapping(event := value.get("emitEvent")).get("type")):
        event = mapping(event)
        yield blocks.PageEvent(name, event.get("detail"), event.get("emitOnResume") is True)
    if value.get("template") == "carousel":
        yield blocks.Carousel([_slide(item) for item in mappings(value.get("elements"))])
        return
    image, link = mapping(value.get("image")), mapping(value.get("link"))
    yield Card(
        without_tags(mapping(value.get("heading")).get("text")),
        without_tags(mapping(value.get("body")).get("text")),
        text(image.get("url")),
        text(image.get("alt")),
        buttons=[Button(text(link.get("text")), text(link.get("url")))],
    )


def _slide(item: Json) -> Card:
    title = without_tags(item.get("title"))
    label, action = text(item.get("buttonText")) or title, item.get("buttonActionId")
    button = Button(
        label, text(item.get("buttonHref")), same_tab=item.get("openLinkInNewTab") is False
    )
    if action_id := text(mapping(action).get("id")) or text(action):
        button = Choice(label, payload={"type": "trigger_action", "id": action_id})
    image, alt = text(item.get("imageUrl")), text(item.get("imageAltText"))
    return Card(title, without_tags(item.get("body")), image, alt, buttons=[button])


def _point(payload: Json, latitude_key: str, longitude_key: str, label_key: str) -> Point | None:
    latitude, longitude = number(payload.get(latitude_key)), number(payload.get(longitude_key))
    if latitude is None or longitude is None:
        return None
    return Point(latitude, longitude, text(payload.get(label_key)))


def _path(encoded: str) -> list[Point]:
    try:
        points = polyline.decode(encoded[:50_000])
    except (IndexError, ValueError, OverflowError):
        return []
    return [Point(*point) for point in points[:: len(points) // MAX_PATH_POINTS + 1]]
