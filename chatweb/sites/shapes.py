"""What passes between an import and the process that reads for it."""

from typing import Literal

import msgspec


class Task(msgspec.Struct):
    kind: Literal["html", "pdf", "sitemap", "brand", "styles"]
    url: str
    data: bytes
    charset: str = ""


class Brand(msgspec.Struct):
    """How a page presents its site. In each list the best comes first."""

    name: str = ""
    # Empty too if the site has several.
    language: str = ""
    color: str = ""
    logos: list[str] = []
    stylesheets: list[str] = []


class Reading(msgspec.Struct):
    """`text` is Markdown without the page's own `heading`. `problem` says why there is none."""

    title: str = ""
    heading: str = ""
    site_name: str = ""
    text: str = ""
    links: list[str] = []
    sitemaps: list[str] = []
    canonical: str = ""
    redirect: str = ""
    robots: str = ""
    looks: Literal["fine", "closed", "missing", "scripted"] = "fine"
    brand: Brand | None = None
    problem: str = ""
