"""Long conversations, and turns that fail."""

import pytest
from playwright.async_api import expect

from tests.support import documents
from tests.support.browser import PHONE
from tests.support.scripted import Reply, events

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


async def test_a_message_that_failed_behind_another_is_marked_and_can_be_sent_again(
    embed, scripted
):
    def reply(body):
        asked = body["messages"][-1]["content"]
        if "input_audio" in str(asked):
            return Reply([{"error": {"message": "Audio input is not supported."}}], 400)
        if len(scripted.requests) == 1:
            return Reply([1.0, b"No"], 401)
        delta = {"content": f"Noted: {asked[-16:]}"}
        return Reply([events({"choices": [{"delta": delta, "finish_reason": "stop"}]})])

    scripted.reply = reply
    parameters, look = {"baseAddress": scripted.address}, {"inputModes": ["Audio"]}
    widget = await embed(parameters=parameters, look=look, device=PHONE)
    for text in ("my order is 4417", "please cancel it"):
        await widget.box.fill(text)
        await widget.press("Send")
    await widget.shows("Noted: please cancel it")
    await expect(widget.log.locator(".message").first).to_contain_text("Not answered")

    sound = {"name": "a.wav", "mimeType": "audio/wav", "buffer": documents.sound()}
    await widget.page.locator("input[type=file]").set_input_files(sound)
    await expect(widget.button("Send")).to_be_enabled()
    await widget.press("Send")
    await widget.shows("The assistant cannot take this audio.")
    await expect(widget.button("Retry")).to_have_count(1)
    assert await widget.violations() == []

    await widget.page.reload()
    await widget.press("Retry")
    await widget.shows("Noted: my order is 4417")
    await expect(widget.log.locator(".missed")).to_have_text(
        ["The assistant cannot take this audio."]
    )
