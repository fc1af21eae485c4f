import pytest
from playwright.async_api import expect

from tests.support.browser import DESKTOP, PHONE, Widget, script_tag

TEASERS = [
    {"text": "Not here", "pages": "/basket", "delay": 0},
    {"text": "Not yet", "delay": 3600},
    {"text": "Need a <b>size</b>?", "pages": "/page-* /shoes", "delay": 1},
]


@pytest.fixture
def visit(server, model, site, new_page):
    async def land(teasers, device=DESKTOP, lang="en"):
        client = await server.client("openai", model.gateway_parameters(), {"teasers": teasers})
        page, asked = await new_page(**device), []
        page.on("request", lambda request: asked.append(request.url))
        page.on("websocket", lambda socket: asked.append(socket.url))
        await page.clock.install()
        await page.goto(site.page(script_tag(server, client=client), lang=lang))
        widget = Widget(page)
        widget.client, widget.asked, widget.teaser = client, asked, page.locator(".teaser")
        await page.locator(".launcher").wait_for()
        return widget

    return land


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
async def test_a_teaser_shows_once_without_a_session_or_a_socket(server, visit, device):
    widget = await visit(TEASERS, device, "de")
    await expect(widget.teaser).to_have_text("Need a <b>size</b>?")
    assert await widget.violations() == []
    ours = [url.rpartition("/")[2] for url in widget.asked if "127.0.0.1" in url]
    assert [name.partition("-")[0] for name in ours] == ["widget.js", "config", "teaser"]
    dismiss = widget.teaser.locator(".dismiss")
    await expect(dismiss).not_to_have_attribute("aria-label", "Dismiss")
    await dismiss.click()
    await expect(widget.teaser).to_have_count(0)

    # Saving the client makes new rows, which are the same teasers.
    later = {"text": "Still there?", "delay": 2}
    await server.change_client(widget.client, clientParameters={"teasers": [*TEASERS, later]})
    await widget.page.reload()
    await expect(widget.teaser).to_have_text("Still there?")


async def test_a_teaser_follows_a_single_page_site_and_opens_the_chat(visit):
    widget = await visit([{"text": "Stuck?", "pages": "/basket", "delay": 0}])
    await widget.page.clock.run_for(5000)
    await expect(widget.teaser).to_have_count(0)
    await widget.page.evaluate("history.pushState(null, '', '/basket?coupon=1')")
    await widget.press("Stuck?")
    await expect(widget.box).to_be_focused()
    await expect(widget.teaser).to_have_count(0)


async def test_without_teasers_nothing_more_is_loaded(visit):
    widget = await visit([])
    await widget.open()
    assert [url for url in widget.asked if "teaser" in url] == []
