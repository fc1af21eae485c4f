"""One spelling for each address, and which addresses belong to a site."""

import re
from collections import Counter

from yarl import URL

from .limits import MAX_URL_CHARACTERS

# Parameters that say who is looking, or how, and never at what.
_NOISE = re.compile(
    r"utm_.*|(fb|g|d|ms|y|tt|tw)clid|[gw]braid|gad_.*|srsltid|mc_[ce]id|_ga|_gl|_hs.*|hsa_.*|[mp]k_.*"
    r"|mtm_.*|igshid|ref|referrer|phpsessid|jsessionid|sessionid|session_id|sort(_?by)?|order(_?by)?"
    r"|_(pos|sid|ss)|replytocom",
    re.IGNORECASE,
)
_ACTION = re.compile(
    r"/(cart|checkout|log-?(in|out)|sign-?(in|out)|wp-(admin|json|login\.php)|cdn-cgi|feed)(/|$)"
    r"|[?&](add[-_]to[-_]\w+|remove_item|_wpnonce|share|s|action=(edit|history|log\w+))(=|&|$)"
    r"|/search/?\?",
    re.IGNORECASE,
)
_NO_TEXT = re.compile(
    r"\.(jpe?g|png|gif|webp|avif|svg|ico|bmp|tiff?|css|m?js|json|xml|rss|atom|txt|map|woff2?|ttf|eot"
    r"|mp[34]|m4a|wav|ogg|webm|mov|avi|zip|t?gz|bz2|xz|tar|rar|7z|exe|dmg|msi|apk|deb|rpm|iso|ics"
    r"|epub|docx?|xlsx?|pptx?|csv|py)$",
    re.IGNORECASE,
)
_FILE = re.compile(r"\.(x?html?|php|aspx?|jsp|pdf)$", re.IGNORECASE)


def clean(address: str) -> str | None:
    """None unless it is a web address that may be stored."""
    try:
        url = URL(address.strip())
        if url.scheme not in ("http", "https") or not url.host or url.user or url.password:
            return None
        pairs = [pair for pair in url.raw_query_string.split("&") if pair]
        query = "&".join(sorted(p for p in pairs if not _NOISE.fullmatch(p.partition("=")[0])))
        path = re.sub(r";jsessionid=[^/]*", "", url.raw_path, flags=re.IGNORECASE)
        cleaned = f"{url.origin()}{path}{'?' * bool(query)}{query}"
    except (ValueError, IndexError):  # yarl raises the second for some misplaced brackets
        return None
    is_plain = re.fullmatch(r"https?://[\w.:\[\]-]+/[!-~]*", cleaned, re.ASCII)
    return cleaned if is_plain and len(cleaned) <= MAX_URL_CHARACTERS else None


def origin(address: str) -> str:
    return "/".join(address.split("/", 3)[:3])


def path(address: str) -> str:
    return address.removeprefix(origin(address)).partition("?")[0]


def are_twins(one: str, other: str) -> bool:
    """The same host, but for https and www."""
    first, second = (origin(url).partition("//")[2].removeprefix("www.") for url in (one, other))
    return first == second


def is_worth_reading(address: str, root: str) -> bool:
    """False for pictures and the like, for links that do something, and for endless ones."""
    parts = [part for part in path(address).split("/") if part]
    is_endless = len(parts) > 15 or max(Counter(parts).values(), default=0) > 2
    below = address.removeprefix(origin(address)).removeprefix(folder(root).rstrip("/"))
    return not (
        is_endless
        or below.count("&") > 2
        or _ACTION.search(below)
        or _NO_TEXT.search(path(address))
    )


def folder(root: str) -> str:
    own = path(root)
    return f"{own.rpartition('/')[0] if _FILE.search(own) else own.rstrip('/')}/"


def on_host(address: str, root: str) -> str | None:
    """The address as the site's own host spells it, or None if it is another host's."""
    cleaned = clean(address)
    if cleaned is None or not are_twins(cleaned, root):
        return None
    return clean(origin(root) + cleaned.removeprefix(origin(cleaned)))


def within(address: str, root: str) -> str | None:
    """As `on_host`, and None too if it is not under the site's path."""
    own = on_host(address, root)
    return own if own and f"{path(own)}/".startswith(folder(root)) else None
