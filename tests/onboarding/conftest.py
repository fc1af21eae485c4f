import asyncio
import threading

import pytest

from chatweb.onboarding.providers import PROVIDERS
from chatweb.sandbox.standins.server import Sandbox
from chatweb.sites import limits
from chatweb.sites.reader import reader
from tests.sites.website import Website, page


@pytest.fixture(scope="session", autouse=True)
def _reader():
    yield
    reader.close()


@pytest.fixture
def web(monkeypatch):
    monkeypatch.setattr(limits, "PAUSE_SECONDS", 0)
    website = Website()
    website.pages["/"] = page("Home", "Delivery costs 4 euros.")
    yield website
    website.close()


@pytest.fixture
def vendors(monkeypatch):
    """The stand-ins, on a loop of their own, since views block. Every preset leads to them."""
    loop, running = asyncio.new_event_loop(), Sandbox().running()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    sandbox = asyncio.run_coroutine_threadsafe(running.__aenter__(), loop).result()
    for standin in sandbox.vendors.values():
        standin.pace = 0
    address = sandbox.openai.gateway_parameters()["baseAddress"]
    for name, provider in PROVIDERS.items():
        monkeypatch.setitem(PROVIDERS, name, provider._replace(address=address))
    yield sandbox
    asyncio.run_coroutine_threadsafe(running.__aexit__(None, None, None), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()
