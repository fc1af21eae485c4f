"""The parts that a message is made of."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import msgspec

__all__ = [
    "Argument",
    "Attachment",
    "Audio",
    "Block",
    "Button",
    "Buttons",
    "Card",
    "Carousel",
    "Choice",
    "Confirmation",
    "FieldKind",
    "File",
    "Form",
    "FormField",
    "Image",
    "InputMode",
    "List",
    "Location",
    "Notice",
    "NoticeCode",
    "PageEvent",
    "Point",
    "Reasoning",
    "Source",
    "Sources",
    "Text",
    "TextFormat",
    "ToolCall",
    "Video",
    "Wire",
]

TextFormat = Literal["plain", "markdown", "html"]
InputMode = Literal["Image", "Audio", "Document"]
FieldKind = Literal["text", "email", "phone", "number", "date", "choice"]
NoticeCode = Literal["length", "filtered", "personJoined", "personLeft", "personClosed"]


class Wire(msgspec.Struct, rename="camel", omit_defaults=True):
    """Travels as JSON with camelCase names; fields at their default are left out."""


class Button(Wire):
    """Opens `url`, sends an `action` frame with `id`, or both."""

    label: str
    url: str = ""
    id: str = ""
    same_tab: bool = False


class Choice(Button):
    """A button as an adapter offers it. `payload` stays on the server and returns in a `Press`."""

    payload: Any = None


class Point(Wire):
    latitude: float
    longitude: float
    label: str = ""


class Source(Wire):
    title: str
    url: str = ""


class Text(Wire, tag="text"):
    text: str
    format: TextFormat
    caption: bool = False
    generated: bool = False


class Reasoning(Wire, tag="reasoning"):
    text: str


class Image(Wire, tag="image"):
    url: str
    alt: str = ""
    action: Button | None = None


class Video(Wire, tag="video"):
    """A video file, or with `embed` the page of a third-party `player`."""

    url: str
    title: str = ""
    poster: str = ""
    embed: str = ""
    player: str = ""


class Audio(Wire, tag="audio"):
    url: str
    title: str = ""


class File(Wire, tag="file"):
    url: str
    title: str = ""


class Buttons(Wire, tag="buttons"):
    """`transient` buttons answer one question: any later message leaves them `spent`."""

    buttons: Sequence[Button]
    transient: bool = False
    spent: bool = False
    chosen: str = ""


class Argument(Wire):
    name: str
    value: str


class Confirmation(Wire, tag="confirmation"):
    """Asks before a tool changes something. Either button works once."""

    tool: str
    confirm: Button
    cancel: Button
    count: int = 0
    spent: bool = False
    chosen: str = ""
    # What the tool would be called with, and what it does in its owner's words.
    arguments: Sequence[Argument] = ()
    description: str = ""


class Card(Wire, tag="card"):
    title: str = ""
    text: str = ""
    image: str = ""
    image_alt: str = ""
    action: Button | None = None
    buttons: Sequence[Button] = ()


class Carousel(Wire, tag="carousel"):
    cards: Sequence[Card]


class List(Wire, tag="list"):
    items: Sequence[Card]
    buttons: Sequence[Button] = ()


class Location(Wire, tag="location"):
    """A place, or with `origin` the route to it."""

    place: Point
    title: str = ""
    origin: Point | None = None
    path: Sequence[Point] = ()


class Attachment(Wire, tag="attachment"):
    """A visitor's own file, or with `download` one from staff, which they can save."""

    id: str
    kind: InputMode
    name: str
    download: bool = False


class ToolCall(Wire, tag="tool_call"):
    """`detail` reaches only the visitors of a client that has debugging on."""

    name: str
    outcome: Literal["ok", "failed", "called"]
    detail: str = ""
    # A step of research: `name` is what was searched for.
    search: bool = False


class Sources(Wire, tag="sources"):
    items: Sequence[Source]


class Notice(Wire, tag="notice"):
    """A remark by chatweb, worded by the widget. `name` fills the place of that name in it."""

    code: NoticeCode
    name: str = ""


class FormField(Wire):
    name: Annotated[str, msgspec.Meta(pattern=r"^[A-Za-z][\w-]{0,63}$")]
    label: Annotated[str, msgspec.Meta(min_length=1, max_length=200)]
    kind: FieldKind = "text"
    required: bool = False
    # For a choice.
    options: Annotated[Sequence[str], msgspec.Meta(max_length=100)] = ()


class Form(Wire, tag="form"):
    """It takes one `submit` frame with its `id`. Any later message leaves it `spent`."""

    fields: Annotated[Sequence[FormField], msgspec.Meta(min_length=1, max_length=20)]
    title: Annotated[str, msgspec.Meta(max_length=200)] = ""
    id: str = ""
    spent: bool = False
    # Its id, once it has been answered.
    chosen: str = ""


class PageEvent(Wire, tag="page_event"):
    """Not drawn: handed to the host page, and with `replay` again when history is restored."""

    name: str
    detail: Any = None
    replay: bool = False


Block = (
    Text
    | Reasoning
    | Image
    | Video
    | Audio
    | File
    | Buttons
    | Confirmation
    | Card
    | Carousel
    | List
    | Location
    | Attachment
    | ToolCall
    | Sources
    | Notice
    | Form
    | PageEvent
)
