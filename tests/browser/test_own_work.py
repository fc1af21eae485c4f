"""What the visitor has typed, pasted, selected or scrolled to is not lost."""

import base64

import pytest
from playwright.async_api import expect

from tests.support import documents
from tests.support.browser import PHONE
from tests.support.model import says

LONG = "".join(f"Paragraph {n}. {'Ferns like shade and water. ' * 4}\n\n" for n in range(40))
CLIPBOARD = {"permissions": ["clipboard-read", "clipboard-write"]}
TOP = """(node) => Math.round(node.getBoundingClientRect().top
    - node.closest(".log").getBoundingClientRect().top)"""
DISTANCE = "(log) => log.scrollHeight - log.scrollTop - log.clientHeight"
FRAMES = "async () => { for (let n = 0; n < 5; n++) await new Promise(requestAnimationFrame) }"
CHAT = "document.querySelector('chatweb-chat')"
DENY_STORAGE = """for (const name of ["localStorage", "sessionStorage"]) {
    Object.defineProperty(window, name, { get() { throw new DOMException("No", "SecurityError") } });
}"""


async def reopen(widget):
    await widget.press("Close chat")
    await widget.open()


async def reload(widget):
    await widget.page.reload()


async def reconnect(widget):
    await widget.page.evaluate("dispatchEvent(new Event('pagehide')); sockets = 0")
    await widget.page.wait_for_function("sockets")
    await expect(widget.root.locator(".heading p")).to_be_empty()


async def move(widget):
    await widget.page.evaluate(f"document.body.append({CHAT})")


async def translate(widget):
    await widget.page.evaluate(f"{CHAT}.setAttribute('language', 'de')")
    await expect(widget.button("Senden")).to_be_visible()


async def narrow(widget):
    await widget.page.set_viewport_size({"width": 330, "height": 600})
    await expect(widget.root.locator(".panel:modal")).to_be_visible()


async def expand(widget):
    await widget.press("Expand")


# A hello without a cursor is answered with a snapshot.
FORGET_CURSOR = """window.sockets = 0; const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (text) {
    sockets++; send.call(this, JSON.stringify({ ...JSON.parse(text), cursor: undefined }));
};"""


@pytest.mark.parametrize("upset", [reopen, reload, reconnect, move, translate, narrow, expand])
async def test_the_draft_and_the_place_in_the_log_survive(embed, page, model, upset):
    await page.add_init_script(FORGET_CURSOR)
    model.script = says(LONG)
    widget = await embed(on=page, data={"expandable": ""})
    box, log = page.locator(".box"), page.locator(".log")
    await widget.ask("Go", "Paragraph 39")
    await box.fill("Half a thought")
    await box.evaluate("box => box.setSelectionRange(5, 6)")
    line = log.get_by_text("Paragraph 20.")
    await line.evaluate("line => { line.scrollIntoView(); line.closest('.log').scrollTop += 3 }")
    await page.wait_for_function("Object.keys(sessionStorage).some((k) => k.endsWith(':place'))")

    await upset(widget)
    await expect(page.locator(".latest")).to_be_visible()
    await expect(line).to_be_in_viewport()
    await page.evaluate(FRAMES)
    assert await line.evaluate(TOP) == pytest.approx(-3, abs=1)
    await expect(box).to_have_value("Half a thought")
    assert await box.evaluate("box => [box.selectionStart, box.selectionEnd]") == [5, 6]
    if upset in (reopen, reconnect, move, narrow):
        await expect(box).to_be_focused()

    await page.locator(".latest").click()
    if upset in (reopen, reload, move):
        await upset(widget)
    await expect(log.get_by_text("Paragraph 39.")).to_be_in_viewport()
    await expect(page.locator(".latest")).to_have_count(0)


@pytest.mark.parametrize("upset", [reconnect, narrow])
async def test_selected_words_stay_selected(embed, page, upset):
    await page.add_init_script(FORGET_CURSOR)
    widget = await embed(on=page)
    await widget.ask("Ferns")
    await widget.log.get_by_text("You said").dblclick(position={"x": 8, "y": 8})
    await upset(widget)
    await page.evaluate(FRAMES)
    assert await page.evaluate("getSelection().toString().trim()") == "You"


async def test_a_place_before_the_newest_page_survives_a_reload(embed, server, model):
    visitor = await server.chat("openai", model.gateway_parameters())
    for number in range(26):
        await visitor.say(f"Number {number}")
    widget = await embed(data={"access_key": visitor.key})
    await widget.press("Show earlier")
    line = widget.log.get_by_text("Number 2", exact=True)
    await line.evaluate("line => line.scrollIntoView()")
    await widget.page.evaluate(FRAMES)
    await widget.page.reload()
    await expect(line).to_be_in_viewport()


async def test_a_draft_of_several_lines_leaves_the_log_at_its_end(embed, model):
    model.script = says(LONG)
    widget = await embed()
    await widget.ask("Go", "Paragraph 39")
    for key in ["a", "Shift+Enter"] * 4 + ["b", "c", "Backspace"]:
        await widget.box.press(key)
        await widget.page.evaluate(FRAMES)
        assert await widget.log.evaluate(DISTANCE) < 2
    await expect(widget.button("Jump to latest")).to_have_count(0)


async def test_without_storage_a_change_of_language_keeps_the_conversation(embed, page):
    await page.add_init_script(DENY_STORAGE)
    widget = await embed(on=page)
    await widget.ask("One")
    await widget.box.fill("Two")
    await translate(widget)
    await expect(page.locator(".box")).to_have_value("Two")
    await expect(widget.messages).to_have_count(2)


async def paste(widget, text=None, html=None, picture=False):
    await widget.page.evaluate(
        """async ([text, html, picture]) => {
            const bytes = picture && Uint8Array.from(atob(picture), (c) => c.charCodeAt());
            const parts = Object.entries({ "text/plain": text, "text/html": html, "image/png": bytes });
            const blobs = parts.filter(([, part]) => part).map(([type, part]) => [type, new Blob([part], { type })]);
            await navigator.clipboard.write([new ClipboardItem(Object.fromEntries(blobs))]);
        }""",
        [text, html, picture and base64.b64encode(documents.picture()).decode()],
    )
    await widget.box.press("Control+V")


@pytest.mark.parametrize("way", ["paste", "keyboard"])
async def test_a_huge_text_is_refused_before_it_reaches_the_box(embed, way):
    widget = await embed(device=CLIPBOARD, look={"inputModes": ["Image"]})
    await widget.box.fill("See:")
    huge = "A line of a log.\n" * 120_000
    await (paste(widget, huge) if way == "paste" else widget.page.keyboard.insert_text(huge))
    await expect(widget.root.locator(".refusal")).to_contain_text("That is too long")
    await expect(widget.box).to_have_value("See:")
    await expect(widget.button("Attach as a file")).to_have_count(0)
    await widget.box.press("!")
    await expect(widget.root.locator(".refusal")).to_be_empty()


@pytest.mark.parametrize(("lines", "left"), [(3000, "See:"), (1900, "")], ids=["huge", "long"])
async def test_too_long_a_text_is_offered_as_a_file(embed, model, lines, left):
    model.script = says("Read.")
    widget = await embed(device=CLIPBOARD | PHONE, look={"inputModes": ["Document"]})
    await widget.box.fill("See:")
    await paste(widget, "Blåbær like shade\n" * lines)
    await expect(widget.root.locator(".refusal")).to_contain_text("That is too long")
    assert await widget.violations() == []
    await widget.press("Attach as a file")
    await expect(widget.root.locator(".chip:not(:has(progress))")).to_have_text("text.txt")
    await expect(widget.box).to_have_value(left)
    await expect(widget.button("Attach as a file")).to_have_count(0)
    await widget.press("Send")
    await widget.shows("Read.")
    assert "Blåbær like shade\\nBlåbær" in str(model.received[0])


@pytest.mark.parametrize(
    ("text", "html", "draft", "files"),
    [
        ("Fern\t3\nMoss\t4", "<table><tr><td>Fern</table>", "Fern\t3\nMoss\t4", 0),
        ("42", "<table><tr><td>42</table>", "42", 0),
        ("Is this a fern?", None, "Is this a fern?", 1),
        ("/home/me/image.png", None, "", 1),
        (None, "<img src=fern.png>", "", 1),
    ],
)
async def test_text_that_is_pasted_with_a_picture_is_kept(embed, text, html, draft, files):
    widget = await embed(device=CLIPBOARD, look={"inputModes": ["Image"]})
    await expect(widget.button("Add an image")).to_be_visible()
    await paste(widget, text, html, picture=True)
    await expect(widget.box).to_have_value(draft)
    await expect(widget.root.locator(".chips .chip")).to_have_count(files)


@pytest.mark.parametrize("size", [(300, 100), (800, 100), (100, 300)])
async def test_a_logo_is_shown_whole(embed, site, size):
    picture = "<svg xmlns='http://www.w3.org/2000/svg' width='{}' height='{}'/>".format(*size)
    logo = site.file("logo.svg", picture, "image/svg+xml")
    widget = await embed(device=PHONE, look={"logoImageUrl": logo})
    image = widget.root.locator(".header img")
    await expect(image).to_have_js_property("naturalWidth", size[0])
    await expect(image).to_have_css("object-fit", "contain")
    box = await image.bounding_box()
    assert box["width"] == pytest.approx(min(36 * size[0] / size[1], 101), abs=1)
    await expect(widget.button("Close chat")).to_be_in_viewport(ratio=1)
