"""Opens every page of the admin in a browser."""

import json
from typing import NamedTuple

from chatweb import paths

from .server import PASSWORD


class Stop(NamedTuple):
    name: str
    path: str


async def prepare(server, sandbox):
    """Starts a server whose admin has something on every page. Returns the pages."""
    # Jobs would mend or replace the failures that are there to be shown.
    server.env |= {"CHATWEB_RUN_JOBS": "0", "PYTHONPATH": str(paths.ROOT)}
    await server.start()
    settings = [sandbox.vendors[name].gateway_parameters() for name in ("openai", "plugix")]
    found = await server.shell(
        f"from tests.support.admin_survey import survey; survey(*{settings})"
    )
    return [Stop(*stop) for stop in json.loads(found.splitlines()[-1])]


async def tour(page, server, stops):
    """Opens each page in turn and yields its name, with those that only a POST leads to."""

    async def press(name):
        async with page.expect_navigation():
            await page.get_by_role("button", name=name, exact=True).click()

    await page.goto(f"{server.url}/admin/")
    yield "login"
    await page.get_by_label("Username").fill("owner")
    await page.get_by_label("Password").fill(PASSWORD)
    await press("Log in")
    for name, path in stops:
        assert (await page.goto(server.url + path)).status == 200, path
        if name == "inbox":
            await page.locator(".rows[aria-busy=false]").wait_for()
        yield name
    await page.goto(f"{server.url}/admin/chatweb_inbox/savedreply/add/")
    await press("Save")
    yield "form_errors"
    await page.locator("[name=short]").fill("bye")
    await page.locator("[name=text]").fill("Goodbye.")
    await press("Save")
    yield "message"
    await page.locator("#action-toggle").check()
    await page.locator("[name=action]").select_option("delete_selected")
    async with page.expect_navigation():
        await page.locator("button[name=index]").click()
    yield "delete_several"
    await page.goto(f"{server.url}/admin/chatweb_clients/apikey/add/")
    await page.locator("[name=name]").fill("Another")
    await press("Save")
    yield "new_key"
    await press("Log out")
    yield "logged_out"
