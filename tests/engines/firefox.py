"""A stock Firefox, headless, over WebDriver BiDi. Playwright drives only its own build."""

import base64
import contextlib
import itertools
import json
import re
import shutil

import aiohttp

from tests.support.services import program

from .driver import Driver, DriverError
from .processes import PATIENCE, Program

# Remote control itself turns off updates, Safe Browsing, first-run pages and more.
PREFERENCES = {
    "app.normandy.enabled": False,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.startup.page": 0,
    "browser.topsites.contile.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "datareporting.usage.uploadEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.getAddons.cache.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disablePrefetch": True,
    "network.trr.mode": 5,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    # What is left goes to the dead end, with no way round. Loopback is never proxied.
    "network.proxy.type": 1,
    "network.proxy.http": "127.0.0.1",
    "network.proxy.ssl": "127.0.0.1",
    "network.proxy.allow_bypass": False,
    "network.proxy.failover_direct": False,
    # Spare processes only cost time here.
    "dom.ipc.processPrelaunch.enabled": False,
}


@contextlib.asynccontextmanager
async def firefox(home, proxy_port):
    ports = {"network.proxy.http_port": proxy_port, "network.proxy.ssl_port": proxy_port}
    profile = home / "profile"
    profile.mkdir()
    (profile / "user.js").write_text(
        "".join(
            f'user_pref("{name}", {json.dumps(value)});\n'
            for name, value in (PREFERENCES | ports).items()
        )
    )
    command = shutil.which("firefox-esr") or program("firefox")
    options = "--headless", "--no-remote", "--remote-debugging-port=0", "--profile", profile
    env = {
        "MOZ_CRASHREPORTER_DISABLE": "1",
        # Firefox then aborts sooner than connect to another machine.
        "MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1",
    }
    async with Program(home, command, *options, **env) as running, aiohttp.ClientSession() as http:
        found = await running.until(lambda: re.search(r"listening on (ws://\S+)\n", running.log))
        async with http.ws_connect(f"{found[1]}/session", max_msg_size=0) as socket:
            yield await Firefox(socket).start()


class Firefox(Driver):
    def __init__(self, socket):
        self._socket = socket
        self._ids = itertools.count()

    async def start(self):
        await self._call("session.new", capabilities={})
        # The first tab leaves the focus in the address bar.
        self._tab = (await self._call("browsingContext.create", type="tab"))["context"]
        return self

    async def goto(self, url):
        await self._call("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    async def reload(self):
        await self._call("browsingContext.reload", context=self._tab, wait="complete")

    async def evaluate(self, script):
        text = await self._remote_value(
            f"(async () => JSON.stringify((await ({script})) ?? null))()"
        )
        return json.loads(text["value"])

    async def perform(self, source):
        await self._call("input.performActions", context=self._tab, actions=[source])

    async def choose_file(self, script, path):
        element = {"sharedId": (await self._remote_value(script))["sharedId"]}
        await self._call("input.setFiles", context=self._tab, element=element, files=[str(path)])

    async def resize(self, width, height):
        viewport = {"width": width, "height": height}
        await self._call("browsingContext.setViewport", context=self._tab, viewport=viewport)

    async def screenshot(self):
        shot = await self._call("browsingContext.captureScreenshot", context=self._tab)
        return base64.b64decode(shot["data"])

    async def _remote_value(self, script):
        outcome = await self._call(
            "script.evaluate", expression=script, target={"context": self._tab}, awaitPromise=True
        )
        if outcome["type"] == "exception":
            raise DriverError(f"{outcome['exceptionDetails']['text']} in {script}")
        return outcome["result"]

    async def _call(self, method, **params):
        number = next(self._ids)
        await self._socket.send_json({"id": number, "method": method, "params": params})
        # An answer to a call that timed out may come first.
        while (answer := await self._socket.receive_json(timeout=PATIENCE)).get("id") != number:
            pass
        if answer["type"] == "error":
            raise DriverError(f"{method}: {answer['error']}: {answer['message']}")
        return answer["result"]
