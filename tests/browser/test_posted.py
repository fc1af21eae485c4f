"""Messages from the site's server, to a visitor who has not opened the chat."""

from playwright.async_api import expect

from tests.support.browser import Widget, script_tag


async def test_the_launcher_shows_a_posted_message_until_it_is_read(server, site, page, client):
    session = await server.session(client)
    route = f"web-chat-client/{client}/sessions/{session['sessionId']}/messages"
    url = site.page(script_tag(server, access_key=session["accessKey"]))
    widget, badge, asked = Widget(page), page.locator(".badge"), []
    page.on("request", lambda request: asked.append(request.url))

    async def loads_the_chat():
        # As on another day, when no reply is expected any more.
        await page.evaluate(
            "for (const name of Object.keys(localStorage)) if (/:at$/.test(name)) delete localStorage[name]"
        )
        asked.clear()
        await page.goto(url, wait_until="networkidle")
        await expect(widget.launcher).to_be_visible()
        return any("/chat-" in each for each in asked)

    await page.goto(url)
    assert not await loads_the_chat()
    await server.api("POST", route, {"id": "1", "text": "Your order has **shipped**."})
    for _ in range(2):
        assert await loads_the_chat()
        await expect(badge).to_have_text("1")
    await widget.open()
    await widget.shows("Your order has shipped.")
    await server.api("POST", route, {"id": "2", "text": "It has arrived."})
    await widget.shows("It has arrived.")
    await widget.press("Close chat")
    # A pointer left where the launcher appears would fetch the chat.
    await page.mouse.move(0, 0)
    assert not await loads_the_chat()
