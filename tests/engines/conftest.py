import os
import re
from pathlib import Path

import pytest

from tests.support.browser import DESKTOP, Site, script_tag

from .chat import Chat
from .firefox import firefox
from .proxies import Proxy
from .webkit import webkit

ENGINES = {"firefox": firefox, "webkit": webkit}

# In storage, so that a reload keeps them.
NOTE_ERRORS = """
const note = (error) => { sessionStorage.errors = `${sessionStorage.errors ?? ""}${error}\\n`; };
addEventListener("error", (event) => note(event.message));
addEventListener("unhandledrejection", (event) => note(event.reason));
"""


@pytest.fixture(scope="package", params=ENGINES)
async def browser(request, tmp_path_factory):
    """Its proxy for everything but loopback is a dead end."""
    home = tmp_path_factory.mktemp(request.param)
    async with Proxy() as dead_end, ENGINES[request.param](home, dead_end.port) as driver:
        yield driver


@pytest.fixture
async def embed(request, browser, server, model):
    """Makes a client, puts its script tag on a new site and opens the chat.

    An uncaught error in the page fails the test. With SCREENSHOTS=folder, each test leaves a
    picture of its end there.
    """
    async with Site() as site:

        async def open_chat(via=server, headers=None, **client):
            client_id = await server.client("openai", model.gateway_parameters(), **client)
            errors = site.file("errors.js", NOTE_ERRORS, "text/javascript")
            head = f'<script src="{errors}"></script>'
            await browser.goto(site.page(script_tag(via, client=client_id), head, headers=headers))
            chat = Chat(browser)
            await chat.click("[part~=launcher]")
            await chat.expect("[part~=input]", [True], "(box) => box.checkVisibility()")
            return chat

        await browser.resize(**DESKTOP["viewport"])
        yield open_chat
        if folder := os.environ.get("SCREENSHOTS"):
            name = re.sub(r"\W+", "-", request.node.name).strip("-")
            Path(folder).mkdir(parents=True, exist_ok=True)
            Path(folder, f"{name}.png").write_bytes(await browser.screenshot())
        errors = await browser.evaluate("sessionStorage.errors") if site.requested else None
        await browser.goto("about:blank")
        assert not errors
