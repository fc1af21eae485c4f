"""Typing, scrolling, focus, and what is drawn."""

import asyncio
import json

import pytest
from playwright.async_api import expect

from chatweb.sandbox.standins.openai import TOUR
from tests.support.browser import PHONE
from tests.support.model import held, says

LONG = "".join(f"Paragraph {number}.\n\n" for number in range(60))


async def test_the_enter_that_confirms_a_composition_sends_nothing(embed):
    widget = await embed()
    await widget.box.fill("日本語")
    for key in ({"isComposing": True}, {"keyCode": 229}):
        await widget.box.dispatch_event("keydown", {"key": "Enter", **key})
    await widget.box.press("Shift+Enter")
    await expect(widget.box).to_have_value("日本語\n")
    await widget.box.press("Enter")
    await expect(widget.messages).to_have_text(["日本語", "You said: 日本語"])


async def test_on_a_phone_the_panel_fits_what_the_keyboard_leaves(embed):
    widget = await embed(device=PHONE)
    await widget.ask(LONG.strip(), "Paragraph 59")
    assert await widget.panel.bounding_box() == {"x": 0, "y": 0, "width": 360, "height": 740}
    await expect(widget.box).to_have_css("font-size", "16px")
    # As on iOS: only the visual viewport changes.
    await widget.page.evaluate("""Object.defineProperties(visualViewport, { height: { value: 380 }, offsetTop: { value: 90 } });
        visualViewport.dispatchEvent(new Event("resize"))""")
    await widget.page.wait_for_timeout(100)
    for part in (
        widget.button("Close chat"),
        widget.box,
        widget.log.get_by_text("Paragraph 59").last,
    ):
        box = await part.bounding_box()
        assert 90 <= box["y"] + box["height"] <= 470
    assert (
        await widget.page.locator("meta[name=viewport]").get_attribute("content")
        == "width=device-width, initial-scale=1"
    )


async def test_at_400_percent_zoom_in_forced_colours_without_motion(embed):
    device = {
        "viewport": {"width": 320, "height": 200},
        "forced_colors": "active",
        "reduced_motion": "reduce",
    }
    widget = await embed(device=device)
    assert (
        await widget.panel.evaluate("panel => panel.getAnimations({ subtree: true }).length") == 0
    )
    await widget.ask("Hi")
    for part in (widget.button("Close chat"), widget.button("Send"), widget.box):
        await expect(part).to_be_in_viewport(ratio=1)
    assert (await widget.log.bounding_box())["height"] > 80
    await expect(widget.log.locator(".bubble").first).not_to_have_css(
        "border-top-color", "rgba(0, 0, 0, 0)"
    )
    assert await widget.violations() == []


async def test_by_keyboard_alone_the_focus_is_never_lost(embed, model):
    widget = await embed(look={"suggestionButtons": [{"label": "Ask", "prompt": "A question"}]})
    keys = widget.page.keyboard
    held(model)
    await expect(widget.box).to_be_focused()
    await keys.press("Shift+Tab")
    await keys.press("Enter")
    await widget.shows("First half")
    await expect(widget.box).to_be_focused()
    await keys.press("Tab")
    await keys.press("Enter")
    await widget.shows("Stopped")
    await expect(widget.button("Send")).to_be_focused()
    await keys.press("Escape")
    await expect(widget.launcher).to_be_focused()
    await keys.press("Enter")
    await expect(widget.box).to_be_focused()


async def test_the_view_follows_only_from_the_bottom(embed, model):
    first, second = asyncio.Event(), asyncio.Event()
    model.script = says(LONG, first, LONG, "Middle.\n\n", second, LONG, "End.")
    widget = await embed()
    await widget.send("Go")
    await expect(widget.log.get_by_text("Paragraph 59")).to_be_in_viewport()
    await widget.log.hover()
    await widget.page.mouse.wheel(0, -400)
    await expect(widget.button("Jump to latest")).to_be_visible()
    await widget.page.wait_for_timeout(300)
    top = await widget.log.evaluate("log => log.scrollTop")
    first.set()
    await widget.shows("Middle.")
    assert await widget.log.evaluate("log => log.scrollTop") == top
    await widget.press("Jump to latest")
    second.set()
    await expect(widget.log.get_by_text("End.")).to_be_in_viewport()


async def test_a_selection_survives_streaming(embed, model):
    gate = held(model, "Keep these words", " while **more** comes.\n\nAnd more.\n\nAnd the end.")
    widget = await embed()
    await widget.send("Go")
    await widget.log.get_by_text("Keep these").evaluate(
        "p => getSelection().setBaseAndExtent(p.firstChild, 5, p.firstChild, 10)"
    )
    gate.set()
    await widget.shows("the end")
    await widget.settled()
    assert await widget.page.evaluate("getSelection().toString()") == "these"


async def test_streamed_markdown_ends_as_the_same_text_sent_whole(embed, model):
    text = (
        TOUR.replace("MEDIA", "https://a.example")
        + "\n\nA [late][ref] link, 2*3 and **open\n\n[ref]: https://b.example"
    )
    widget = await embed()
    for pieces in (
        [text],
        [part for at in range(0, len(text), 7) for part in (text[at : at + 7], 0.02)],
    ):
        model.script = says(*pieces)
        count = await widget.messages.count()
        await widget.send("Go")
        await expect(widget.messages).to_have_count(count + 2)
        await widget.settled()
        await expect(widget.messages.last.locator(".t-kwd").first).to_be_attached()
    _, whole, _, streamed = [await message.inner_html() for message in await widget.messages.all()]
    assert streamed == whole
    assert 'href="https://b.example/"' in whole


async def test_each_finished_reply_is_announced_once_and_history_never(embed, page, model):
    await page.add_init_script("""window.spoken = [];
        const append = Element.prototype.append;
        Element.prototype.append = function (...nodes) {
            if (this.ariaLive === "polite") spoken.push(nodes[0].textContent);
            return append.apply(this, nodes);
        };""")
    model.script = says("A **bold** ", 0.2, "reply.")
    widget = await embed(on=page)
    await widget.ask("Go", "reply.")
    await expect(widget.log).to_have_attribute("aria-live", "off")
    await page.wait_for_timeout(400)
    assert await page.evaluate("spoken") == ["Assistant: A bold reply."]
    await page.reload()
    await widget.shows("reply.")
    await page.wait_for_timeout(400)
    assert await page.evaluate("spoken") == []


async def test_a_reply_to_a_closed_chat_is_unread_even_on_the_next_page(embed, model):
    gate = held(model)
    widget = await embed()
    await widget.send("Go")
    await widget.shows("First half")
    await widget.press("Close chat")
    gate.set()
    await expect(widget.launcher).to_have_text("1")
    await widget.page.reload()
    await expect(widget.launcher).to_have_accessible_description("Unread: 1")
    await widget.open()
    await widget.press("Close chat")
    await expect(widget.root.locator(".badge")).to_be_hidden()


async def test_a_long_history_is_drawn_a_page_at_a_time(server, embed, client):
    key = (await server.session(client))["accessKey"]
    visitor = await server.visit(key)
    for number in range(25):
        await visitor.say(f"Number {number}")
    widget = await embed(data={"access_key": key})
    await expect(widget.messages).to_have_count(40)
    await widget.press("Show earlier")
    await expect(widget.messages).to_have_count(50)


HOSTILE = """<img src=x onerror="window.hacked=1"><style>h1{display:none}</style><script>window.hacked=1</script>
<div style="position:fixed;inset:0" class="panel floating" id="title" part="panel">cover</div>
<a href="javascript:window.hacked=1">a</a> <form action="x"><button>b</button></form><svg onload="window.hacked=1"></svg>

[c](javascript:window.hacked=1) [d](JaVa&#115;cript:x) ![e](data:image/svg+xml,x) <javascript:x>"""


@pytest.mark.parametrize("format", ["plain", "markdown", "html"])
async def test_the_widget_is_safe_even_if_the_server_were_not(embed, page, format):
    bad, button = (
        "javascript:window.hacked=1",
        {"label": HOSTILE, "url": "javascript:window.hacked=1"},
    )
    blocks = [
        {"type": "text", "format": format, "text": HOSTILE},
        {"type": "buttons", "buttons": [button]},
        {"type": "card", "title": HOSTILE, "image": bad, "buttons": [button]},
        {"type": "video", "url": bad, "embed": bad},
        {"type": "attachment", "id": "a", "kind": "Document", "name": HOSTILE},
        {"type": "sources", "items": [{"title": HOSTILE, "url": bad}]},
        {"type": "hologram"},
        {"type": "file", "url": bad, "title": "Last"},
    ]
    message = {
        "id": "m",
        "role": "bot",
        "time": "2030-01-01T00:00:00Z",
        "blocks": blocks,
        "author": {"name": HOSTILE, "avatar": bad},
    }
    snapshot = json.dumps(
        {"type": "snapshot", "cursor": "e:1", "state": {"privacyUrl": bad}, "messages": [message]}
    )
    await page.route_web_socket(
        "**/ws/v1/chat", lambda socket: socket.on_message(lambda _: socket.send(snapshot))
    )
    widget = await embed(on=page)
    await expect(widget.log.locator(".bubble")).to_contain_text("cover")
    await widget.shows("Last")
    risky = "script, style, form, iframe, [style], [onerror], [onload], [id], .panel, [href^=j i], [src^=j i], [src^=data]"
    await expect(widget.log.locator(risky)).to_have_count(0)
    assert await page.evaluate("window.hacked") is None
    await widget.press("Close chat")


@pytest.mark.parametrize("allowed", [False, True])
async def test_a_models_remote_image_needs_a_click_or_an_allowed_host(embed, site, model, allowed):
    model.script = says(f"![Chart]({site.origin}/tracker.png)")
    widget = await embed(look={"imageHosts": ["localhost"] * allowed})
    await widget.send("Go")
    if not allowed:
        await widget.shows("Load image from localhost")
        await widget.settled()
        assert "/tracker.png" not in site.requested
        await widget.log.get_by_role("button").click()
    await expect(widget.log.get_by_alt_text("Chart")).to_be_attached()
