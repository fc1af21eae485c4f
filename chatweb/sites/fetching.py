"""Blocking requests through the guarded client, for a job's thread."""

import asyncio
import contextlib
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from email.utils import mktime_tz, parsedate_tz
from typing import Literal
from urllib.parse import urljoin

from chatweb.conf import conf
from chatweb.vendors.errors import VendorError
from chatweb.vendors.http import Http

from . import limits

Wanted = Literal["page", "sitemap", "robots"]


class Unreachable(Exception):
    """No answer worth having. `final` says that asking again soon is pointless."""

    def __init__(self, cause: str, *, final: bool = False, wait: float = 0) -> None:
        super().__init__(cause)
        self.final = final
        self.wait = wait


@dataclass
class Answer:
    status: int
    headers: dict[str, str] = field(default_factory=dict)
    location: str = ""
    kind: Literal["html", "pdf", ""] = ""
    body: bytes = b""
    # Why the body was not read.
    refusal: str = ""

    @property
    def charset(self) -> str:
        named = re.search(r"charset=[\"']?([\w-]+)", self.headers.get("content-type", "").lower())
        return named[1] if named else ""


class Fetcher:
    def __init__(self, runner: asyncio.Runner, http: Http) -> None:
        self._runner, self._http = runner, http
        self.last_seconds: float | None = None

    def get(self, url: str, wanted: Wanted, headers: dict[str, str] | None = None) -> Answer:
        """Follows no redirect. Raises Unreachable."""
        start = time.monotonic()
        try:
            return self._runner.run(self._get(url, wanted, headers or {}))
        except VendorError as error:
            cause = error.safe_detail
            if url.startswith("https:") and cause.startswith("Could not connect to "):
                cause += " If the site has no https, try the address with http:// instead."
            raise Unreachable(cause, final=error.final) from None
        except TimeoutError:
            raise Unreachable(f"No whole answer came in {limits.FETCH_SECONDS} seconds.") from None
        finally:
            self.last_seconds = time.monotonic() - start

    async def _get(self, url: str, wanted: Wanted, headers: dict[str, str]) -> Answer:
        headers = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8", **headers}
        async with (
            asyncio.timeout(limits.FETCH_SECONDS),
            await self._http.request("GET", url, headers=headers) as response,
        ):
            answer = Answer(response.status, {k.lower(): v for k, v in response.headers.items()})
            answer.headers["x-robots-tag"] = "\n".join(response.headers.getall("X-Robots-Tag", []))
            _raise_for_trouble(answer)
            if answer.status in (301, 302, 303, 307, 308) and "location" in answer.headers:
                with contextlib.suppress(ValueError):
                    answer.location = urljoin(url, answer.headers["location"])
            if not response.ok:
                return answer
            most = limits.MAX_ROBOTS_BYTES if wanted == "robots" else limits.MAX_FILE_BYTES
            body = bytearray()
            async for chunk in response.chunks():
                body += chunk
                if wanted == "page":
                    answer.kind = _kind(answer.headers.get("content-type", ""), bytes(body[:1024]))
                    most = limits.MAX_HTML_BYTES if answer.kind == "html" else limits.MAX_FILE_BYTES
                    if not answer.kind and len(body) >= 1024:
                        break
                if len(body) > most:
                    answer.refusal = f"It is over {most / 2**20:.3g} MB."
                    break
            if wanted == "page" and body and not answer.kind:
                answer.refusal = "It is neither HTML nor a PDF."
            answer.body = bytes(body[:most])
            return answer


@contextlib.contextmanager
def fetcher() -> Iterator[Fetcher]:
    """On a loop of its own, so that no page passes through the server's."""
    with asyncio.Runner() as runner:
        http = Http(conf.PRIVATE_HOSTS)
        try:
            yield Fetcher(runner, http)
        finally:
            runner.run(http.aclose())


def _raise_for_trouble(answer: Answer) -> None:
    status = answer.status
    if status in (408, 429) or status >= 500:
        cause = "limits our requests" if status == 429 else "is down or overloaded"
        wait = _retry_after(answer.headers.get("retry-after", "").strip())
        raise Unreachable(f"The site {cause} (HTTP {status}).", wait=wait)


def _retry_after(value: str) -> float:
    if re.fullmatch("[0-9]{1,9}", value):
        return int(value)
    with contextlib.suppress(ValueError, OverflowError):
        if date := parsedate_tz(value):
            return max(mktime_tz(date) - time.time(), 0)
    return 0


def _kind(content_type: str, start: bytes) -> Literal["html", "pdf", ""]:
    if start.lstrip().startswith(b"%PDF-"):
        return "pdf"
    is_unnamed_html = not content_type and re.search(rb"<(!doctype )?html", start, re.IGNORECASE)
    return "html" if "html" in content_type.lower() or is_unnamed_html else ""
