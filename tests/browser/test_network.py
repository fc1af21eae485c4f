import signal

import pytest
from playwright.async_api import expect

from tests.support.browser import Widget, script_tag
from tests.support.model import held
from tests.support.waiting import eventually


class Line:
    """The page's connection to chatweb, which a test can cut or silence."""

    def __init__(self):
        self.up = True
        self.silent = False
        self.sockets = []

    async def install(self, page):
        await page.route_web_socket("**/ws/v1/chat", self._connect)
        await page.route("**/talk/v1/stream", lambda route: route.abort())
        return self

    async def cut(self):
        self.up = False
        await self.sockets[-1].close()

    async def _connect(self, socket):
        if not self.up:
            await socket.close()
            return
        self.sockets.append(socket)
        self.silent = False
        socket.connect_to_server().on_message(lambda frame: self.silent or socket.send(frame))


async def test_a_reply_that_came_while_offline_shows_once_on_reconnect(embed, page, model):
    line, gate = await Line().install(page), held(model)
    widget = await embed(on=page)
    await widget.send("Go")
    await widget.shows("First half")
    await line.cut()
    await expect(page.get_by_text("Reconnecting…")).to_be_visible()
    assert await widget.violations() == []
    gate.set()
    await eventually(lambda: not model.open_streams)
    line.up = True
    await expect(widget.messages).to_have_text(["Go", "First half, second half."])


async def test_a_draft_and_unsent_messages_survive_a_reload(embed, page, model):
    line = await Line().install(page)
    widget = await embed(on=page)
    await widget.ask("Online")
    await line.cut()
    await widget.send("One")
    await widget.send("Two")
    await widget.box.fill("A draft")
    await page.reload()
    await expect(widget.box).to_have_value("A draft")
    await expect(page.get_by_text("Sending…")).to_have_count(2)
    line.up = True
    await widget.shows("You said: Two")
    await expect(widget.log.locator(".user .blocks")).to_have_text(["Online", "One", "Two"])
    assert len(model.received) == 3


async def test_a_connection_that_dies_quietly_is_replaced_and_nothing_is_sent_twice(
    embed, page, model
):
    await page.clock.install()
    line = await Line().install(page)
    widget = await embed(on=page)
    await widget.ask("One")
    line.silent = True
    await widget.send("Two")
    await eventually(lambda: len(model.received) == 2)
    await page.clock.fast_forward(13_000)
    await expect(widget.messages).to_have_text(["One", "You said: One", "Two", "You said: Two"])
    assert (len(line.sockets), len(model.received)) == (2, 2)


async def test_tabs_stay_in_step(embed):
    first = await embed()
    await first.ask("One")
    page = await first.page.context.new_page()
    await page.goto(first.page.url)
    second = await Widget(page).open()
    await second.ask("Two")
    await expect(first.messages).to_have_count(4)
    await first.clear()
    await expect(second.messages).to_have_count(0)
    await second.ask("Three")
    await first.page.evaluate("chatweb.reset()")
    await expect(second.messages).to_have_count(0)
    await page.wait_for_timeout(1500)
    await second.ask("Four")
    await first.shows("You said: Four")


@pytest.mark.parametrize("blocked_by", ["a proxy", "the page's policy"])
async def test_without_websockets_it_streams_over_http(
    server, site, page, client, model, blocked_by
):
    headers = (
        {"Content-Security-Policy": f"connect-src {server.url}/talk/"}
        if "policy" in blocked_by
        else None
    )
    if not headers:
        await page.route_web_socket("**/ws/v1/chat", lambda socket: socket.close())
    await page.goto(site.page(script_tag(server, client=client), headers=headers))
    widget, gate = await Widget(page).open(), held(model)
    await widget.send("Go")
    await widget.shows("First half")
    await page.reload()
    await widget.shows("First half")
    gate.set()
    await expect(widget.messages).to_have_text(["Go", "First half, second half."])
    held(model)
    await widget.send("Again")
    await expect(widget.messages).to_have_count(4)
    await widget.press("Stop")
    await widget.shows("Stopped")


async def test_a_download_that_fails_is_tried_again(embed, page):
    for pattern in (
        "**/widget/chat-*",
        "**/widget/html-*",
        "**/talk/v1/config",
        "**/talk/v1/sessions",
    ):
        await page.route(pattern, lambda route: route.abort(), times=2)
    widget = await embed("indigo", on=page)
    await widget.shows("stand-in for indigo.ai")


async def test_a_server_restart_goes_unnoticed(new_server, site, page, model):
    server = await new_server().start()
    await page.goto(
        site.page(
            script_tag(server, client=await server.client("openai", model.gateway_parameters()))
        )
    )
    widget = await Widget(page).open()
    await widget.ask("One")
    await server.stop(signal.SIGTERM)
    await widget.send("Two")
    await server.start()
    await expect(widget.messages).to_have_text(["One", "You said: One", "Two", "You said: Two"])


async def test_a_revoked_key_ends_the_chat_but_an_anonymous_visitor_starts_anew(
    server, embed, client, page
):
    session = await server.session(client)
    await page.goto(session["talkUrl"])
    talk, anonymous = Widget(page), await embed()
    for widget, owner in ((talk, client), (anonymous, anonymous.client)):
        await widget.ask("Hi")
        [active] = await server.api("GET", f"web-chat-client/{owner}/sessions")
        await server.api("DELETE", f"web-chat-client/{owner}/sessions/{active['sessionId']}")
    for _ in ("in the open page", "after a reload"):
        await expect(
            page.get_by_role("heading", name="This chat has ended", exact=True).last
        ).to_be_visible()
        assert await talk.violations() == []
        await page.reload()
    await expect(anonymous.messages).to_have_count(0)
    await anonymous.ask("New")


async def test_words_are_shown_while_the_code_for_markdown_is_missing(embed, page):
    await page.route("**/widget/prose-*", lambda route: route.abort())
    widget = await embed(on=page)
    await widget.ask("**bold**")
    await page.unroute("**/widget/prose-*")
    await expect(widget.messages).to_have_text(["**bold**", "You said: bold"])
    await expect(widget.log.locator("strong")).to_have_text("bold")
