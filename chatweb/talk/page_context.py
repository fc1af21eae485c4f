"""What may be passed on of the page that a visitor says they are on."""

import re

from yarl import URL

from chatweb.events.client_frames import Page

MAX_URL_CHARACTERS = 1000
MAX_TITLE_CHARACTERS = 200


def clean(page: Page) -> Page:
    """Without the parts of an address that may hold secrets. Empty if it is no web page."""
    if not (url := _address(page.url)):
        return Page()
    title = " ".join(page.title[: 10 * MAX_TITLE_CHARACTERS].split())
    # Invisible characters could hide orders from whoever reads the title. Scripts need joiners.
    title = "".join(c for c in title if c.isprintable() or c in "\u200c\u200d")
    return Page(url, title[:MAX_TITLE_CHARACTERS])


def _address(value: str) -> str:
    try:
        url = URL(re.split(r"[?#]", value.strip(), maxsplit=1)[0][: 10 * MAX_URL_CHARACTERS])
        if url.scheme not in ("http", "https") or not re.fullmatch(r"[\w.:-]+", url.raw_host or ""):
            return ""
        # Some servers put a session's id after a semicolon.
        return f"{url.origin()}{re.sub(r';[^/]*', '', url.raw_path)}"[:MAX_URL_CHARACTERS]
    except ValueError:
        return ""
