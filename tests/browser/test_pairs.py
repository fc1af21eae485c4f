import pytest
from playwright.async_api import expect

from tests.support.browser import DESKTOP, PHONE


@pytest.mark.parametrize("device", [PHONE, DESKTOP], ids=["phone", "desktop"])
async def test_an_owner_writes_an_faq(server, page, log_in, device):
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    await page.set_viewport_size(device["viewport"])
    collection = (await server.api("POST", "collections", {"name": "Shop"}))["id"]
    await log_in(server)
    await page.goto(f"{server.url}/admin/chatweb_knowledge/collection/{collection}/change/")
    await page.get_by_role("link", name="Write an FAQ").click()
    for question, button in (("How much is delivery?", "Save and add another"), ("Cards?", "Save")):
        await page.get_by_label("Question").fill(question)
        await page.get_by_label("Answer").fill(f"See https://shop.example/{'long' * 30}")
        await page.get_by_role("button", name=button, exact=True).click()
    await expect(page.locator("article h2")).to_have_text(["How much is delivery?", "Cards?"])
    assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    await page.get_by_role("link", name="Cards?").click()
    await page.get_by_text("Remove this pair").click()
    await page.get_by_role("button", name="Yes, remove it").click()
    await expect(page.locator("article h2")).to_have_text(["How much is delivery?"])
    assert errors == []
