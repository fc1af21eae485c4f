"""How late tokens come while a site is imported and embedded, on the server's own core."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from aiohttp import web

from . import load
from .contenders import Chatweb

SITE = Path("/usr/share/doc/python3/html")
PAGES = 200


@contextlib.asynccontextmanager
async def python_docs() -> AsyncIterator[str]:
    """Yields their address on loopback."""
    if not SITE.is_dir():
        raise SystemExit("This needs Debian's python3-doc.")

    async def serve(request: web.BaseRequest) -> web.FileResponse:
        return web.FileResponse(SITE / (request.path.lstrip("/") or "index.html"))

    runner = web.ServerRunner(web.Server(serve))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    try:
        yield f"http://127.0.0.1:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


async def token_delays(server: Chatweb) -> load.Figures:
    """The worst of the rounds until the import has ended and embedding has had one too."""
    key = await server.run("chatweb", "create_api_key", "bench")

    async def api(route: str, body: object = None) -> Any:
        url = f"http://127.0.0.1:{server.port}/api/v1/{route}"
        method, headers = "POST" if body else "GET", {"Authorization": f"Bearer {key}"}
        async with server.http.request(method, url, json=body, headers=headers) as response:
            response.raise_for_status()
            return (await response.json())["data"]

    quiet, busy = await load.delays(server), []
    route = f"collections/{(await api('collections', {'name': 'Python'}))['id']}"
    async with python_docs() as url:
        await api(f"{route}/sites", {"url": url, "maxPages": PAGES})
        while (site := (await api(f"{route}/sites"))[0])["status"] == "reading":
            busy.append(await load.delays(server))
    before = (await api(route))["pending"]
    while (await api(route))["pending"] == before > 0:
        await asyncio.sleep(0.5)
    busy.append(await load.delays(server))
    if site["status"] != "ready" or not 0 < (await api(route))["pending"] < before:
        raise RuntimeError("The import failed, or nothing was being embedded.")
    worst = max(figures["delay99"] for figures in busy)
    return {"import_delay": worst, "import_ratio": worst / quiet["delay99"]}
