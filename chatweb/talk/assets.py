"""The widget's files: one stable address for the loader, and hashed ones for all the rest."""

import functools
import gzip
import hashlib
from pathlib import Path

from django.http import Http404, HttpRequest, HttpResponse
from django.utils.cache import get_conditional_response

from chatweb import paths

WIDGET = paths.STATIC / "chatweb" / "widget"
LOADER_CACHE = "public, max-age=300, stale-while-revalidate=86400"
HASHED_CACHE = "public, max-age=31536000, immutable"


async def loader(request: HttpRequest) -> HttpResponse:
    return _script(request, WIDGET / "widget.js", LOADER_CACHE)


async def chunk(request: HttpRequest, name: str) -> HttpResponse:
    if (WIDGET / name).is_file():
        return _script(request, WIDGET / name, HASHED_CACHE)
    # A page opened before an upgrade asks for the old hash; today's chunk is better than none.
    for current in WIDGET.glob(f"{name.rpartition('-')[0]}-*.js"):
        return _script(request, current, "no-store")
    raise Http404


def _script(request: HttpRequest, path: Path, cache_control: str) -> HttpResponse:
    plain, packed, etag = _read(path, path.stat().st_mtime)
    compress = "gzip" in request.headers.get("Accept-Encoding", "")
    response = HttpResponse(
        packed if compress else plain,
        "text/javascript; charset=utf-8",
        headers={
            "Access-Control-Allow-Origin": "*",
            "Cache-Control": cache_control,
            "Cross-Origin-Resource-Policy": "cross-origin",
            "ETag": etag,
            "Vary": "Accept-Encoding",
            **({"Content-Encoding": "gzip"} if compress else {}),
        },
    )
    return get_conditional_response(request, etag, response=response) or response


@functools.lru_cache(maxsize=128)
def _read(path: Path, modified: float) -> tuple[bytes, bytes, str]:
    plain = path.read_bytes()
    return plain, gzip.compress(plain), f'W/"{hashlib.sha256(plain).hexdigest()[:16]}"'
