"""On pages whose layout or styles would hide the chat."""

import pytest
from playwright.async_api import expect

from tests.support.browser import DESKTOP, PHONE, Widget, script_tag

PAGES = {
    "too wide": (PHONE, "main { width: 520px; height: 3000px }"),
    "zoomed": (DESKTOP, "html { zoom: 1.25 }"),
    "zoomed on a phone": (PHONE, "html { zoom: 1.25 }"),
    "hides what is empty": (DESKTOP, ":empty { display: none }"),
}


async def assert_on_screen(control):
    box, screen = await control.bounding_box(), control.page.viewport_size
    assert 0 <= box["x"] <= screen["width"] - box["width"]
    assert 0 <= box["y"] <= screen["height"] - box["height"]


@pytest.mark.parametrize("name", PAGES)
async def test_the_controls_are_on_the_screen(server, site, client, new_page, name):
    device, styles = PAGES[name]
    page = await new_page(**device, reduced_motion="reduce")
    await page.goto(site.page(script_tag(server, client=client), f"<style>{styles}</style>"))
    widget = Widget(page)
    await expect(widget.launcher).to_be_visible()
    await assert_on_screen(widget.launcher)
    await widget.open()
    for label in ("Close chat", "Send"):
        await assert_on_screen(widget.button(label))


async def test_a_long_teaser_can_be_dismissed_on_a_low_screen(server, site, model, new_page):
    look = {"teasers": [{"text": "Ask us anything. " * 17, "delay": 0}]}
    client = await server.client("openai", model.gateway_parameters(), look)
    page = await new_page(**PHONE | {"viewport": {"width": 640, "height": 280}})
    await page.goto(site.page(script_tag(server, client=client)))
    await assert_on_screen(Widget(page).button("Dismiss"))
