"""A real chatweb process, and the owner's side of its API."""

import asyncio
import contextlib
import os
import re
import shutil
import signal
import socket
import sys
from pathlib import Path
from urllib.parse import quote

import aiohttp

from .shell import WarmShell
from .visitor import Visitor
from .waiting import eventually

PASSWORD = "a-password-for-tests"


class Server:
    def __init__(self, data_dir, python=sys.executable, **env):
        self.data_dir = Path(data_dir)
        self.log_path = Path(f"{data_dir}-{id(self)}.log")
        self.python = python
        inherited = {k: v for k, v in os.environ.items() if k != "DJANGO_SETTINGS_MODULE"}
        self.env = {**inherited, "CHATWEB_DATA_DIR": str(data_dir), **env}
        self.port = 0
        self.api_key = None
        self.process = None
        self._visitors = []
        self._shell = None
        # Gives a stopped server whose migrated database and API key a first start may copy.
        self.template = None
        self._http = None

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def log(self):
        return self.log_path.read_text()

    @property
    def http(self):
        self._http = self._http or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0, force_close=True),
            cookie_jar=aiohttp.DummyCookieJar(),
        )
        return self._http

    async def start(self, *arguments, port_flag=("--port",)):
        """Starts it, or after a stop starts it again on the same port."""
        if self.template and not (arguments or self.env.get("DATABASE_URL")):
            await self._copy_template()
        arguments = arguments or ("-m", "chatweb", "serve")
        with self.log_path.open("ab") as log:
            offset = log.tell()
            self.process = await asyncio.create_subprocess_exec(
                *(self.python, *arguments, *port_flag, str(self.port)),
                env=self.env,
                cwd=self.data_dir.parent,
                stdout=log,
                stderr=log,
            )

        def announced():
            assert self.process.returncode is None, self.log
            return re.search(rb"http://127.0.0.1:(\d+)", self.log_path.read_bytes()[offset:])

        self.port = int((await eventually(announced, 60))[1])
        await eventually(self._accepts)
        return self

    async def _copy_template(self):
        template = await self.template()
        if not self.data_dir.exists():
            self.data_dir.mkdir(0o700)
            for file in template.data_dir.glob("chatweb.sqlite3*"):
                shutil.copy(file, self.data_dir)
            self.api_key = template.api_key

    def with_warm_shell(self):
        self._shell = WarmShell(self)
        return self

    def _accepts(self):
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1):
            return True

    async def stop(self, how=signal.SIGTERM):
        if self.process.returncode is None:
            self.process.send_signal(how)
        return await asyncio.wait_for(self.process.wait(), 40)

    async def close(self):
        await self.dismiss_visitors()
        await self.stop(signal.SIGKILL)
        await self.http.close()
        if self._shell:
            await self._shell.close()

    async def dismiss_visitors(self):
        while self._visitors:
            await self._visitors.pop().close()

    async def command(self, *arguments, **env):
        process = await asyncio.create_subprocess_exec(
            *(self.python, "-m", "chatweb", *arguments),
            env=self.env | env,
            cwd=self.data_dir.parent,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.PIPE,
        )
        output, errors = await process.communicate()
        assert process.returncode == 0, errors.decode()
        return output.decode()

    async def shell(self, code):
        if self._shell:
            return (await self._shell.run(code)).strip()
        return (await self.command("shell", "--verbosity=0", "-c", code)).strip()

    async def add_admin(self):
        arguments = "createsuperuser", "--no-input", "--username=owner", "--email=o@example.com"
        await self.command(*arguments, DJANGO_SUPERUSER_PASSWORD=PASSWORD)

    async def api(self, method, path, body=None, **options):
        self.api_key = self.api_key or (await self.command("create_api_key", "tests")).strip()
        headers = {"Authorization": f"Bearer {self.api_key}"}
        url = f"{self.url}/api/v1/{path}"
        async with self.http.request(method, url, json=body, headers=headers, **options) as answer:
            assert answer.status == 200, await answer.text()
            return (await answer.json())["data"]

    async def gateway(self, vendor, parameters):
        body = {"name": f"{vendor} gateway", "vendor": vendor, "parameters": parameters}
        return (await self.api("POST", "ai-gateways", body))["aiGatewayId"]

    async def client(self, vendor, parameters, look=None, limits=None, **fields):
        body = {
            "name": "Garden help",
            "aiGatewayId": await self.gateway(vendor, parameters),
            "allowAnonymous": True,
            "clientParameters": look,
            "limitingParameters": limits,
            **fields,
        }
        return (await self.api("POST", "web-chat-client/", body))["id"]

    async def change_client(self, client, **fields):
        view = await self.api("GET", f"web-chat-client/{client}")
        await self.api("PUT", f"web-chat-client/{client}", view | fields)

    async def session(self, client, **body):
        return await self.api("POST", f"web-chat-client/{client}/sessions", body)

    async def upload(self, key, name, data):
        headers = {"Authorization": f"Bearer {key}", "X-File-Name": quote(name)}
        url = f"{self.url}/talk/v1/uploads"
        async with self.http.post(url, data=data, headers=headers) as answer:
            return await answer.json()

    async def talk(self, route, key, **body):
        """One of the widget's calls. Returns the status and the answer."""
        url = f"{self.url}/talk/v1/{route}"
        async with self.http.post(url, json={"key": key, **body}) as answer:
            return answer.status, await answer.json()

    async def conversations(self, key):
        return (await self.talk("conversations", key))[1]["conversations"]

    async def connect(self, **headers):
        visitor = Visitor(await self.http.ws_connect(f"{self.url}/ws/v1/chat", headers=headers))
        self._visitors.append(visitor)
        return visitor

    async def visit(self, key, resuming=None, **hello):
        visitor = await self.connect()
        await visitor.hello(key, resuming, **hello)
        return visitor

    async def chat(self, vendor, parameters, session=None, **client):
        """A visitor in a new session of a new client."""
        client_id = await self.client(vendor, parameters, **client)
        visitor = await self.visit((await self.session(client_id, **session or {}))["accessKey"])
        visitor.client = client_id
        return visitor
