import pytest

from tests.support.browser import DESKTOP, Site, Widget, chromium, script_tag
from tests.support.server import PASSWORD


@pytest.fixture(scope="session")
async def browser():
    async with chromium() as running:
        yield running


@pytest.fixture
async def site():
    async with Site() as running:
        yield running


@pytest.fixture
async def new_page(browser):
    """Each page has a browser profile of its own. An uncaught error in any fails the test."""
    contexts, errors = [], []

    async def make(**options):
        contexts.append(await browser.new_context(**DESKTOP | options))
        contexts[-1].on("weberror", lambda event: errors.append(event.error))
        contexts[-1].set_default_timeout(15_000)
        return await contexts[-1].new_page()

    yield make
    for context in contexts:
        await context.close()
    assert errors == []


@pytest.fixture
async def page(new_page):
    return await new_page()


@pytest.fixture
async def client(server, model):
    return await server.client("openai", model.gateway_parameters())


@pytest.fixture
def embed(server, site, sandbox, new_page):
    """Makes a client, puts its script tag on the site and opens the chat."""

    async def open_chat(
        vendor="openai", parameters=None, device=None, data=None, on=None, **client
    ):
        parameters = sandbox.vendors[vendor].gateway_parameters() | (parameters or {})
        client_id = await server.client(vendor, parameters, **client)
        page = on or await new_page(**device or {})
        await page.goto(site.page(script_tag(server, client=client_id, **data or {})))
        widget = Widget(page)
        widget.client = client_id
        await page.locator(".launcher").click()
        await widget.panel.wait_for()
        return widget

    return open_chat


@pytest.fixture
def log_in(page):
    async def as_owner(server):
        await page.goto(f"{server.url}/admin/")
        await page.get_by_label("Username").fill("owner")
        await page.get_by_label("Password").fill(PASSWORD)
        await page.get_by_role("button", name="Log in").click()
        await page.get_by_role("button", name="Log out").wait_for()

    return as_owner
