"""What a site asks of robots."""

import functools
import re
import time
from typing import TYPE_CHECKING

from . import addresses, limits
from .fetching import Fetcher

if TYPE_CHECKING:
    from protego import Protego

AGENT = "chatweb"


def fetch(fetcher: Fetcher, root: str) -> str:
    """Empty if the site has no robots.txt. Raises Unreachable, and then nothing may be read."""
    url = f"{addresses.origin(root)}/robots.txt"
    for _ in range(limits.MAX_REDIRECTS + 1):
        answer = fetcher.get(url, "robots")
        target = addresses.clean(answer.location)
        if not target or not addresses.are_twins(target, root):
            return answer.body.decode("utf-8-sig", "replace").replace("\0", "")
        url = target
        time.sleep(limits.PAUSE_SECONDS)
    return ""


def allows(text: str | None, url: str) -> bool:
    return not text or _rules(text).can_fetch(url, AGENT)


def delay(text: str | None) -> float:
    asked = _rules(text).crawl_delay(AGENT) if text else None
    return min(asked, limits.MAX_CRAWL_DELAY_SECONDS) if asked and asked > 0 else 0


def sitemaps(text: str | None) -> list[str]:
    return list(_rules(text).sitemaps) if text else []


def directives(meta: str, header: str) -> set[str]:
    """From the page's meta tags, and the X-Robots-Tag lines that are not for another robot."""
    found = set(re.split(r"\s*,\s*|(?<!:)\s+", meta.lower()))
    for line in header.lower().splitlines():
        robot = re.match(r"\s*(?!max-|unavailable_after)([\w-]+)\s*:", line)
        if not robot or robot[1] == AGENT:
            found.update(re.split(r"\s*,\s*", line[robot.end() if robot else 0 :].strip()))
    return found | {"noindex", "nofollow"} if "none" in found else found


@functools.lru_cache(maxsize=4)
def _rules(text: str) -> "Protego":
    from protego import Protego

    return Protego.parse(text)
