"""What an import needs from an HTML page. Runs in the reading process."""

import contextlib
import re
from urllib.parse import urldefrag, urljoin

from bs4 import BeautifulSoup, Tag

from chatweb.files.decoding import decode
from chatweb.files.html_clutter import HEADINGS, link_share, words
from chatweb.files.html_markdown import content, markdown, parse

from .limits import MAX_LINKS
from .shapes import Reading

_CLOSED = re.compile(
    r"(under(going)?|down for|closed for|scheduled|site) maintenance|maintenance mode|^maintenance$"
    r"|be (right back|back (soon|shortly))|(site|service) (is )?(temporarily )?unavailable"
    r"|just a moment|checking your browser|attention required|are you a robot|^access denied"
    r"|verify(ing)? (that )?you are (a )?human|account (has been )?suspended"
    r"|error establishing a database connection"
    r"|wartungs(arbeiten|modus)|en maintenance|en mantenimiento|in manutenzione|em manutenção",
    re.IGNORECASE,
)
_MISSING = re.compile(r"\W*((error )?404\W*)?((page |product )?not found|(error )?404)\W*", re.I)
_WAITING = re.compile(r"^\W*loading|(enable|requires?|needs?|turn on) javascript", re.IGNORECASE)
_MOUNTS = re.compile(r"^(root|app|__next|__nuxt|___gatsby|svelte)$")
# As browsers read these names.
_WIDER = {"iso-8859-1": "cp1252", "latin1": "cp1252", "gb2312": "gb18030", "gbk": "gb18030"}
_WIDER |= {"shift_jis": "cp932", "euc-kr": "cp949"}


def read(data: bytes, url: str, charset: str) -> Reading:
    page = parse(re.sub("[\0\xad]|&shy;", "", decode_page(data, charset)))
    declared = page.find("base", href=True)
    base = (resolve(url, declared["href"]) if declared else "") or url
    canonical = page.find("link", rel="canonical", href=True)
    title = next((tag for tag in page.find_all("title") if not tag.find_parent("svg")), None)
    refresh = re.match(r"\s*\d\s*[;,]\s*url\s*=\s*['\"]?([^'\"]+)", meta(page, "refresh"), re.I)
    reading = Reading(
        title=words(title) if title else meta(page, "og:title"),
        site_name=meta(page, "og:site_name"),
        links=_links(page, base),
        canonical=resolve(base, canonical["href"]) if canonical else "",
        redirect=resolve(base, refresh[1]) if refresh else "",
        robots=meta(page, "robots", "chatweb"),
    )
    has_scripts = any("json" not in str(tag.get("type")) for tag in page.find_all("script"))
    mounts = [*page.find_all(id=_MOUNTS), *page.find_all("app-root")]
    is_shell = any(not words(mount) for mount in mounts)
    root = content(page, base)
    reading.heading = _lift_heading(root)
    # An index names everything and answers nothing, so it would win every search.
    is_index = len(root.find_all("a", limit=30)) == 30 and link_share(root) > 0.7
    reading.text = "" if is_index else markdown(root)
    plain = words(root)
    is_bare = len(plain) < 1000 and len(reading.links) <= 5
    said = [reading.title, reading.heading, plain if len(plain) < 200 else ""]
    if is_bare and any(map(_CLOSED.search, said)):
        reading.looks = "closed"
    elif len(plain) < 1000 and any(map(_MISSING.fullmatch, said)):
        reading.looks = "missing"
    elif has_scripts and len(plain) < 200:
        is_blank = not plain and not reading.links
        if is_blank or (is_shell and len(plain) < 20) or _WAITING.search(plain):
            reading.looks = "scripted"
    return reading


def decode_page(data: bytes, charset: str) -> str:
    """A server's default charset is often wrong, and other text is seldom valid UTF-8."""
    if charset and not data.startswith((b"\xff\xfe", b"\xfe\xff")):
        for name in ("utf-8-sig", _WIDER.get(charset, charset)):
            with contextlib.suppress(ValueError, LookupError):
                return data.decode(name)
    return decode(data, "")


def meta(page: BeautifulSoup, *wanted: str) -> str:
    """Each value once: a theme and a plug-in often state the same."""
    values = dict.fromkeys(
        " ".join(str(tag.get("content", "")).split())
        for tag in page.find_all("meta")
        if str(tag.get("name") or tag.get("property") or tag.get("http-equiv")).lower() in wanted
        and not tag.find_parent("noscript")
    )
    return ", ".join(filter(None, values))


def _links(page: BeautifulSoup, base: str) -> list[str]:
    targets = dict.fromkeys(
        str(tag.get("href") or tag.get("src") or "").partition("#")[0]
        for tag in page.find_all(["a", "area", "frame"])
        if "nofollow" not in tag.get_attribute_list("rel")
    )
    links = dict.fromkeys(resolve(base, target) for target in targets if target)
    return [link for link in links if link.startswith("http")][:MAX_LINKS]


def resolve(base: str, target: object) -> str:
    try:
        return urldefrag(urljoin(base, str(target).strip())).url
    except ValueError:
        return ""


def _lift_heading(root: Tag) -> str:
    """Takes out the page's own heading, so that the document's title is the only H1."""
    tops = root.find_all("h1")
    own = words(tops[0]) if tops else ""
    if tops and root.find(HEADINGS) is tops[0]:
        tops.pop(0).extract()
    if tops:
        for heading in [tops[0], *tops[0].find_all_next(HEADINGS)]:
            heading.name = f"h{min(int(heading.name[1]) + 1, 6)}"
    return own
