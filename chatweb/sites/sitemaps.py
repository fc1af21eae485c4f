"""Reads a sitemap or an index of them. Runs in the reading process."""

import gzip
import io

from defusedxml import ElementTree  # type: ignore[import-untyped]

from .limits import MAX_SITEMAP_BYTES
from .shapes import Reading

MAX_ENTRIES = 50_000


def read(data: bytes) -> Reading:
    if data.startswith(b"\x1f\x8b"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_SITEMAP_BYTES + 1)
    if len(data) > MAX_SITEMAP_BYTES:
        return Reading(problem=f"The sitemap is over {MAX_SITEMAP_BYTES // 2**20} MB unpacked.")
    data = data.removeprefix(b"\xef\xbb\xbf").lstrip()
    if data.startswith(b"http"):
        return Reading(links=data.decode(errors="replace").split()[:MAX_ENTRIES])
    try:
        root = ElementTree.fromstring(data)
    except (ElementTree.ParseError, ValueError):
        return Reading(problem="The sitemap is not valid XML.")
    pages, sitemaps = (
        [(place.text or "").strip() for place in root.findall(f"{{*}}{entry}/{{*}}loc")]
        for entry in ("url", "sitemap")
    )
    return Reading(links=pages[:MAX_ENTRIES], sitemaps=sitemaps[:MAX_ENTRIES])
