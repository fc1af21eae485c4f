"""Makes a vendor's text, HTML and addresses safe to pass on."""

import re

import nh3
from yarl import URL

MAX_URL_LENGTH = 4000

_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_HTML = nh3.Cleaner(
    tags={
        *("a", "b", "blockquote", "br", "code", "del", "div", "em", "hr", "i", "img", "li", "mark"),
        *("caption", "dd", "dl", "dt", "tfoot"),
        *("ol", "p", "pre", "s", "small", "span", "strong", "sub", "sup", "u", "ul"),
        *("h1", "h2", "h3", "h4", "h5", "h6", "table", "tbody", "td", "th", "thead", "tr"),
    },
    attributes={
        "a": {"href"},
        "img": {"src", "alt"},
        "ol": {"start"},
        "li": {"value"},
        "td": {"colspan", "rowspan"},
        "th": {"colspan", "rowspan"},
        "*": set(),
    },
    attribute_filter=lambda tag, name, value: (
        link(value) or None if name == "href" else media(value) or None if name == "src" else value
    ),
    url_schemes={"http", "https", "mailto", "sms", "tel"},
)
# Only these are ever framed, and only on a click.
_PLAYERS = [
    (
        "YouTube",
        r"(?:(?:www\.|m\.)?youtube(?:-nocookie)?\.com/(?:watch\?(?:.*&)?v=|embed/|shorts/|live/)"
        r"|youtu\.be/)([\w-]{6,20})",
        "https://www.youtube-nocookie.com/embed/{}?autoplay=1",
    ),
    (
        "Vimeo",
        r"(?:www\.|player\.)?vimeo\.com/(?:video/)?(\d+)(?:(?:/|\?h=)([0-9a-f]+))?",
        "https://player.vimeo.com/video/{}?autoplay=1&dnt=1&h={}",
    ),
    (
        "Wistia",
        r"(?:[\w-]+\.)?wistia\.(?:com|net)/(?:medias|embed/iframe)/(\w+)",
        "https://fast.wistia.net/embed/iframe/{}?autoPlay=true",
    ),
    (
        "Google Drive",
        r"drive\.google\.com/file/d/([\w-]+)",
        "https://drive.google.com/file/d/{}/preview",
    ),
]


def text(value: str) -> str:
    # Office programs break lines with these two, and without them two words would join.
    return _CONTROLS.sub("", value.replace("\v", "\n").replace("\f", "\n"))


def html(value: str) -> str:
    return _HTML.clean(text(value))


def media(value: str) -> str:
    """An http(s) address, or "" for anything else."""
    value = value.strip()
    if len(value) > MAX_URL_LENGTH or not re.fullmatch(r"(?i)https?://[^\x00-\x1f\x7f\\]+", value):
        return ""
    try:
        return value.replace(" ", "%20") if URL(value).host else ""
    except ValueError:
        return ""


def link(value: str) -> str:
    """Like `media`, plus phone, SMS and mail links, which vendors write in several ways."""
    scheme, _, rest = value.strip()[:MAX_URL_LENGTH].partition(":")
    rest = text(rest).lstrip("/ ")
    if scheme.lower() == "tel" and re.search(r"\d", rest):
        return "tel:" + re.sub(r"%20|[^\d+*#,;]", "", rest)
    if scheme.lower() in ("mailto", "sms") and rest:
        return f"{scheme.lower()}:" + re.sub(r"\s", "%20", rest)
    return media(value)


def player(url: str) -> tuple[str, str]:
    """The name and embed address of a known video site's player, or two empty strings."""
    for name, pattern, embed in _PLAYERS:
        if found := re.match(f"https?://{pattern}", url, re.ASCII):
            return name, embed.format(*found.groups("")).removesuffix("&h=")
    return "", ""
