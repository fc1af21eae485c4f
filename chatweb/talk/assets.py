"""The widget's files: one stable address for the loader, and hashed ones for all the rest."""

import functools
import hashlib
import re
from pathlib import Path

from django.http import Http404, HttpRequest, HttpResponse
from django.utils.cache import get_conditional_response

from chatweb import paths

WIDGET = paths.STATIC / "chatweb" / "widget"
LOADER_CACHE = "public, max-age=300, stale-while-revalidate=86400"
HASHED_CACHE = "public, max-age=31536000, immutable"
# The copies that widget/build.ts puts beside each file, smallest first.
SUFFIXES = {"br": ".br", "gzip": ".gz", "identity": ""}
ACCEPTED = re.compile(r"([\w*-]+)(?:\s*;\s*q=(0(?:\.\d{0,3})?|1(?:\.0{0,3})?))?")


async def loader(request: HttpRequest) -> HttpResponse:
    return _script(request, WIDGET / "widget.js", LOADER_CACHE)


async def chunk(request: HttpRequest, name: str) -> HttpResponse:
    if (WIDGET / name).is_file():
        return _script(request, WIDGET / name, HASHED_CACHE)
    # A page opened before an upgrade asks for the old hash; today's chunk is better than none.
    for current in WIDGET.glob(f"{name.rpartition('-')[0]}-*.js"):
        return _script(request, current, "no-store")
    raise Http404


def choose_encoding(accept_encoding: str) -> str:
    """The one with the highest weight, and of equals the smallest. Failing any, the plain file."""
    entries = (ACCEPTED.fullmatch(entry.strip()) for entry in accept_encoding.lower().split(","))
    weights = {entry[1]: float(entry[2] or 1) for entry in entries if entry}
    ours = {name: weights.get(name, weights.get("*", 0)) for name in SUFFIXES}
    best = max(ours, key=ours.__getitem__)
    return best if ours[best] else "identity"


def _script(request: HttpRequest, path: Path, cache_control: str) -> HttpResponse:
    encoding = choose_encoding(request.headers.get("Accept-Encoding", ""))
    copy = path.with_name(path.name + SUFFIXES[encoding])
    body, etag = _read(copy, copy.stat().st_mtime)
    response = HttpResponse(
        body,
        "text/javascript; charset=utf-8",
        headers={
            "Access-Control-Allow-Origin": "*",
            "Cache-Control": cache_control,
            "Cross-Origin-Resource-Policy": "cross-origin",
            "ETag": etag,
            "Vary": "Accept-Encoding",
            **({} if encoding == "identity" else {"Content-Encoding": encoding}),
        },
    )
    return get_conditional_response(request, etag, response=response) or response


@functools.lru_cache(maxsize=128)
def _read(path: Path, modified: float) -> tuple[bytes, str]:
    body = path.read_bytes()
    return body, f'"{hashlib.sha256(body).hexdigest()[:16]}"'
