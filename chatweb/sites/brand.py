"""A site's name, language, logo and colour, as a page gives them. Runs in the reading process."""

import colorsys
import re
from collections import Counter

from bs4 import BeautifulSoup, Tag

from chatweb.files.html_clutter import words
from chatweb.files.html_markdown import parse

from .html import decode_page, meta, resolve
from .shapes import Brand

MAX_CANDIDATES = 10
_SEPARATOR = re.compile(r"\s+[-|\u2013—·•»:]+\s+|:\s+")
_NO_NAME = re.compile(r"home( ?page)?|welcome|index|start(seite)?|accueil|inicio|hjem", re.I)
_COLOR = r"#(?:[0-9a-f]{6}|[0-9a-f]{3})\b|rgb\(\s*\d{1,3}[ ,]+\d{1,3}[ ,]+\d{1,3}\s*\)"
_NAMED = re.compile(rf"--[\w-]{{0,40}}(?:primary|brand|accent)(?:-colou?r)?\s*:\s*({_COLOR})", re.I)
_USED = re.compile(rf"(?<![\w-])(?:background(?:-color)?|color)\s*:\s*({_COLOR})", re.I)


def read(data: bytes, url: str, charset: str) -> Brand:
    page = parse(decode_page(data, charset).replace("\0", ""))
    declared = page.find("base", href=True)
    base = (resolve(url, declared["href"]) if declared else "") or url
    icons = sorted(_links(page, "apple-touch-icon") + _links(page, "icon"), key=_size, reverse=True)
    return Brand(
        name=_name(page, url),
        language=_language(page),
        color=_color(page),
        logos=[resolve(base, icon["href"]) for icon in icons[:MAX_CANDIDATES]],
        stylesheets=[resolve(base, s["href"]) for s in _links(page, "stylesheet")[:MAX_CANDIDATES]],
    )


def color_of(styles: str) -> str:
    """The one that the styles call the main one, or else the one that they use most."""
    if named := next(filter(None, map(_vivid, _NAMED.findall(styles))), ""):
        return named
    used = Counter(filter(None, map(_vivid, _USED.findall(styles))))
    return used.most_common(1)[0][0] if used else ""


def _links(page: BeautifulSoup, rel: str) -> list[Tag]:
    links = page.find_all("link", href=True)
    return [tag for tag in links if rel in map(str.lower, tag.get_attribute_list("rel"))]


def _size(icon: Tag) -> int:
    if stated := re.match(r"\d{1,4}", str(icon.get("sizes", ""))):
        return int(stated[0])
    is_large = "apple" in str(icon["rel"]).lower() or ".svg" in str(icon["href"]).lower()
    return 180 if is_large else 16


def _name(page: BeautifulSoup, url: str) -> str:
    if stated := meta(page, "og:site_name") or meta(page, "application-name"):
        return stated
    title = next((tag for tag in page.find_all("title") if not tag.find_parent("svg")), None)
    parts = _SEPARATOR.split(words(title)) if title else []
    parts = [part for part in parts if part and not _NO_NAME.fullmatch(part)]
    host = _letters(url.split("/")[2])
    # Of "Fern Shop | Plants by post", the part that the address has, or else the shorter.
    return min(parts, key=lambda part: ((_letters(part) or " ") not in host, len(part)), default="")


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.lower()))


def _language(page: BeautifulSoup) -> str:
    others = {str(tag.get("hreflang", "x")).lower() for tag in _links(page, "alternate")}
    if len({tag.partition("-")[0] for tag in others} - {"x"}) > 1:
        return ""
    return str(page.html.get("lang", "")) if page.html else ""


def _color(page: BeautifulSoup) -> str:
    stated = [meta(page, "theme-color"), *(tag.get("color") for tag in _links(page, "mask-icon"))]
    found = map(_vivid, re.findall(_COLOR, " ".join(map(str, stated)), re.I))
    styles = "".join(str(tag.string or "") for tag in page.find_all("style"))
    return next(filter(None, found), "") or color_of(styles)


def _vivid(color: str) -> str:
    """As #rrggbb. Empty for white, grey and black, which are a page's ground and not its brand."""
    if color.startswith("#"):
        rgb = bytes.fromhex(color[1:] if len(color) == 7 else "".join(d * 2 for d in color[1:]))
    else:
        rgb = bytes(min(int(part), 255) for part in re.findall(r"\d+", color))
    _, saturation, value = colorsys.rgb_to_hsv(*(part / 255 for part in rgb))
    return f"#{rgb.hex()}" if saturation > 0.3 and value > 0.2 else ""
