"""WebKitGTK's MiniBrowser on a virtual screen, over WebDriver."""

import base64
import contextlib
from pathlib import Path

import aiohttp

from tests.support.services import free_port, program

from .driver import Driver, DriverError
from .processes import PATIENCE, Program

ELEMENT = "element-6066-11e4-a52e-4f735466cecf"


@contextlib.asynccontextmanager
async def webkit(home, proxy_port):
    binary = max(Path("/usr/lib").glob("*/webkit2gtk-4.*/MiniBrowser"), default=None)
    assert binary, "WebKit's MiniBrowser is not installed. scripts/test installs it on Debian."
    port = free_port()
    # The port makes a display number of its own; two workers' --auto-servernum would race.
    screen = program("xvfb-run"), f"--server-num={port}", "--server-args=-screen 0 1400x1000x24"
    server = program("WebKitWebDriver"), "--host=127.0.0.1", f"--port={port}"
    # Not the standard's `proxy` capability: with its `noProxy`, MiniBrowser often crashes on start.
    proxy = f"--proxy=http://127.0.0.1:{proxy_port}"
    arguments = ["--automation", proxy, "--ignore-host=localhost", "--ignore-host=127.0.0.1"]
    capabilities = {"webkitgtk:browserOptions": {"binary": str(binary), "args": arguments}}
    # OpenGL without a GPU is slower than none.
    env = {"WEBKIT_DISABLE_COMPOSITING_MODE": "1", "GSETTINGS_BACKEND": "memory"}
    async with (
        Program(home, *screen, *server, **env) as running,
        aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(PATIENCE)) as http,
    ):
        driver = WebKit(http, f"http://127.0.0.1:{port}")
        await running.until(driver.listens)
        yield await driver.start(capabilities)


class WebKit(Driver):
    def __init__(self, http, url):
        self._http = http
        self._url = url

    async def listens(self):
        with contextlib.suppress(aiohttp.ClientConnectionError):
            return await self._call("status", method="GET")

    async def start(self, capabilities):
        session = await self._call("session", {"capabilities": {"alwaysMatch": capabilities}})
        self._url += f"/session/{session['sessionId']}"
        return self

    async def goto(self, url):
        await self._call("url", {"url": url})

    async def reload(self):
        await self._call("refresh", {})

    async def evaluate(self, script):
        return await self._call("execute/sync", {"script": f"return ({script})", "args": []})

    async def perform(self, source):
        await self._call("actions", {"actions": [source]})

    async def choose_file(self, script, path):
        element = (await self.evaluate(script))[ELEMENT]
        await self._call(f"element/{element}/value", {"text": str(path)})

    async def resize(self, width, height):
        """The window goes no narrower than about 450 px, and its toolbar takes some height."""
        await self._call("window/rect", {"width": width, "height": height})

    async def screenshot(self):
        return base64.b64decode(await self._call("screenshot", method="GET"))

    async def _call(self, path, body=None, method="POST"):
        async with self._http.request(method, f"{self._url}/{path}", json=body) as answer:
            value = (await answer.json())["value"]
        if not answer.ok:
            raise DriverError(f"{path}: {value['error']}: {value['message']} in {body}")
        return value
