"""What `scripts/run` shows of tools and staff."""

import pytest
from playwright.async_api import expect

from tests.support.browser import Widget
from tests.support.waiting import eventually


@pytest.fixture
async def demo(new_server):
    return await new_server(CHATWEB_EMBEDDING_MODEL="none").start("-m", "chatweb", "demo")


async def test_the_shops_bot_looks_up_asks_before_cancelling_and_changes_the_page(demo, page):
    await page.goto(f"{demo.url}/demo/")
    await page.get_by_role("link", name="Shop assistant").click()
    widget = await Widget(page).open()
    await widget.ask("Where is order 1042?", "is being packed")
    await widget.ask("Cancel order 1042", "This needs your approval")
    await page.reload()
    await expect(page.locator(".confirmation")).to_contain_text("1042")
    await widget.press("Confirm")
    await widget.shows("cancelled")
    await widget.settled()
    await widget.send("Make the page dark")
    await expect(page.locator("html")).to_have_css("color-scheme", "dark")
    await widget.settled()
    await widget.send("Call me back")
    await page.get_by_label("Name").fill("Kim")
    await page.get_by_label("Phone").fill("22 33 44 55")
    await widget.press("Submit")
    await eventually(lambda: '"form.submitted"' in demo.log and "22 33 44 55" in demo.log)


async def test_live_chat_prints_its_webhook_and_its_mail(demo, page):
    await page.goto(f"{demo.url}/demo/")
    await page.get_by_role("link", name="Live chat").click()
    await (await Widget(page).open()).send("Anyone there?")
    await eventually(lambda: 'Webhook: {"type": "handoff.requested"' in demo.log)
    await eventually(lambda: "Subject: A visitor is waiting: Live chat" in demo.log, 60)
