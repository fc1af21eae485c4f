"""The conversation list as an owner uses it, and after an upgrade."""

import tarfile
from pathlib import Path

import pytest
from playwright.async_api import expect

from tests.support.browser import DESKTOP, PHONE, Widget
from tests.support.desk import HANDOFF, Desk, ask
from tests.support.waiting import eventually

LIST = "/admin/chatweb_conversations/conversation/"
RELEASE = Path(__file__).parents[1] / "fixtures/release-0.1.tar.gz"


async def search(page, words):
    await page.get_by_role("textbox", name="Search").fill(words)
    async with page.expect_navigation():
        await page.get_by_role("button", name="Search").click()


async def fits(page):
    assert await Widget(page).violations() == []
    assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize("device", [PHONE, DESKTOP], ids=["phone", "desktop"])
async def test_a_chat_is_found_read_and_erased(server, model, page, log_in, device):
    await page.set_viewport_size(device["viewport"])
    tag = f"customer-{device['viewport']['width']}"
    visitor = await server.chat("openai", model.gateway_parameters(), {"tag": tag}, handoff=HANDOFF)
    await visitor.say("My crème brûlée torch arrived broken, and I need it by Friday")
    await ask(visitor)
    desk = Desk(server, visitor)
    await desk.say("A new one is on its way.")
    await desk.say("Third time this year.", note=True)
    await desk.do("close")

    await log_in(server)
    await page.goto(server.url + LIST)
    await search(page, "BRULEE torch")
    assert "torch" not in page.url
    await page.get_by_role("link", name="My crème brûlée").click()
    await expect(page.locator(".chatweb-line.note")).to_contain_text("Third time")
    await fits(page)
    await page.get_by_role("button", name="Erase this visitor").click()
    await expect(page.locator("#content")).to_contain_text(tag)
    await fits(page)
    await page.get_by_role("button", name="Yes, erase").click()
    await expect(page.locator(".messagelist")).to_contain_text("Visitors erased: 1")
    assert await desk.view() is None
    await page.goto(f"{server.url}/admin/chatweb_clients/chatclient/{visitor.client}/change/")
    await expect(page.locator("aside .welcome h3")).to_be_visible()


async def test_the_first_releases_reviewed_chats_are_found(new_server, tmp_path, page, log_in):
    with tarfile.open(RELEASE) as backup:
        backup.extractall(tmp_path / "data", filter="data")
    server = await new_server().start()
    await server.add_admin()
    await eventually(lambda: server.api("GET", "inbox"), 30)
    await log_in(server)
    await page.goto(server.url + LIST)
    rows = page.locator(".field-first_words")
    await expect(rows).to_have_text(["stock"])
    # That one was said in a private chat.
    for words, found in (("ferns", []), ("Kettles rewrite", ["stock"])):
        await search(page, words)
        await expect(rows).to_have_text(found)
    await page.goto(f"{server.url}{LIST}346c3333-3e1c-4e71-b846-8209daa9e5d1/change/")
    await expect(page.locator(".chatweb-line")).to_have_count(4)
