"""Answers load balancers and monitors, which call a process by its address and over plain HTTP."""

import contextlib
from collections.abc import Awaitable, Callable

from asgiref.sync import iscoroutinefunction, sync_to_async
from django.http import HttpRequest, HttpResponseBase
from django.urls import Resolver404, resolve

Handler = Callable[[HttpRequest], Awaitable[HttpResponseBase]]
_ENDINGS = ("/healthz", "/readyz", "/metrics")


def answer_probes(get_response: Handler) -> Handler:
    """Goes first, ahead of the check of Host and the redirect to https. No probe uses the host."""

    async def middleware(request: HttpRequest) -> HttpResponseBase:
        view = _probe(request.path_info) if request.path_info.endswith(_ENDINGS) else None
        return await (view or get_response)(request)

    return middleware


answer_probes.sync_capable = False  # type: ignore[attr-defined]
answer_probes.async_capable = True  # type: ignore[attr-defined]


def _probe(path: str) -> Handler | None:
    with contextlib.suppress(Resolver404):
        match = resolve(path)
        if match.app_names[-1:] == ["chatweb"] and f"/{match.url_name}" in _ENDINGS:
            return match.func if iscoroutinefunction(match.func) else sync_to_async(match.func)
    return None
