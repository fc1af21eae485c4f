"""Long conversations, and turns that fail."""

import pytest
from playwright.async_api import expect

TOP = "(log, id) => log.querySelector(`[data-id='${id}']`).getBoundingClientRect().top"


@pytest.mark.parametrize("transport", ["socket", "http"])
async def test_older_pages_load_on_scrolling_and_the_view_stays_put(
    embed, page, server, model, transport
):
    visitor = await server.chat("openai", model.gateway_parameters())
    for number in range(65):
        await visitor.say(f"Number {number}", id=f"m{number}")
    if transport == "http":
        await page.add_init_script("window.WebSocket = undefined")
    widget = await embed(data={"access_key": visitor.key}, on=page)
    await expect(widget.messages).to_have_count(40)
    while (count := await widget.messages.count()) < 130:
        first = await widget.log.locator(".message").first.get_attribute("data-id")
        await widget.log.evaluate("log => log.scrollTop = 0")
        before = await widget.log.evaluate(TOP, first)
        await expect(widget.messages).not_to_have_count(count)
        assert await widget.log.evaluate(TOP, first) == pytest.approx(before, abs=2)
    await expect(widget.messages.first).to_have_text("Number 0")
    await expect(widget.button("Show earlier")).to_have_count(0)
