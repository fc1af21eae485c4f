"""Beside scripts that replace built-ins, or take the wheel, touches and keys for themselves."""

import re
from pathlib import Path

import pytest
from playwright.async_api import expect

from chatweb.sandbox.standins.openai import TOUR
from tests.support import documents
from tests.support.browser import PHONE, Widget, script_tag
from tests.support.model import says

ROOT = Path(__file__).parents[2]
DEBIAN = Path("/usr/share/javascript")
LONG = "".join(f"Paragraph {number}.\n\n" for number in range(60))

LIBRARIES = {
    "prototype": [DEBIAN / "prototype/prototype.js"],
    "mootools": [DEBIAN / "mootools/mootools.js", DEBIAN / "mootools/mootools-more.js"],
    # As Prototype.js did until 1.7.
    "toJSON": """for (const type of [Array, String, Number]) type.prototype.toJSON = () => "wrong";
        Array.prototype.reduce = function () { return this.length > 1 ? this : this[0] };""",
    "globals": """var URL = "/cart", status = 1; function Map(canvas) { this.canvas = canvas }
        Object.prototype.extend = function () {};""",
}


def load(site, library):
    source = LIBRARIES[library]
    if not isinstance(source, str):
        source = ";\n".join(path.read_text() for path in source)
    return f'<script src="{site.file("library.js", source, "text/javascript")}"></script>'


@pytest.mark.parametrize("library", LIBRARIES)
async def test_the_chat_works_with_replaced_built_ins(server, site, page, model, library):
    look = {"inputModes": ["Document"]}
    client = await server.client("openai", model.gateway_parameters(), look)
    head = f"""{load(site, library)}
        <script>var replaced = Array.from; var chatweb = [["open"]]</script>"""
    body = f"<chatweb-chat client={client}></chatweb-chat>{script_tag(server)}"
    model.script = says(TOUR.replace("MEDIA", site.origin), "\n\n[Terms](https://a.example/t)")
    plain = await page.context.new_page()
    await plain.goto(site.page(body))
    expected = await Widget(plain).open()
    await expected.ask("Tour", "Terms")
    await expect(expected.log.locator(".t-kwd").first).to_be_attached()
    drawn = await expected.messages.last.inner_html()
    await plain.evaluate("localStorage.clear()")
    await plain.close()

    await page.goto(site.page(body, head))
    widget = Widget(page)
    file = {"name": "a.pdf", "mimeType": "application/pdf", "buffer": documents.pdf()}
    await page.locator("input[type=file]").set_input_files(file)
    await expect(page.locator(".chip:not(:has(progress))")).to_have_text("a.pdf")
    await widget.box.fill("Tour")
    await page.reload()
    await expect(widget.box).to_have_value("Tour")
    await widget.press("Send")
    await expect(widget.messages.first).to_have_text("a.pdfTour")
    await widget.shows("Terms")
    await widget.settled()
    await expect(widget.log.locator(".t-kwd").first).to_be_attached()
    assert await widget.messages.last.inner_html() == drawn
    assert await page.evaluate("Array.from === replaced && !frames.length")


@pytest.mark.parametrize("library", LIBRARIES)
async def test_optional_features_work_with_replaced_built_ins(server, site, page, model, library):
    look = {
        "allowConversations": True,
        "allowFeedback": True,
        "teasers": [{"text": "Help?", "delay": 0}],
    }
    client = await server.client("openai", model.gateway_parameters(), look)
    await page.goto(site.page(script_tag(server, client=client), load(site, library)))
    widget = Widget(page)
    await widget.press("Help?")
    model.script = says("\\( x^2 \\) &eacute; free[^1]\n\n[^1]: Terms")
    await widget.ask("roses", "Terms")
    await expect(widget.log.locator("math msup")).to_be_attached()
    await widget.press("Not helpful")
    await expect(widget.root.locator("[part=comment]")).to_be_visible()
    await widget.root.locator(".lister").click()
    await expect(widget.root.locator(".entry bdi")).to_have_text(["roses"])
    await widget.press("Back")
    await widget.clear()
    await expect(widget.messages).to_have_count(0)


def test_no_chunk_calls_a_method_that_prototype_js_breaks():
    """An array's own methods cannot be swapped at build time, as `Array.from` is."""
    chunks = sorted((ROOT / "static/chatweb/widget").glob("*.js"))
    assert chunks
    assert [path.name for path in chunks if re.search(r"\.entries\(\)", path.read_text())] == []


LENIS = (ROOT / "widget/node_modules/lenis/dist/lenis.min.js").read_text
HIJACKERS = {
    "lenis": lambda: f"{LENIS()}\n;new Lenis({{ autoRaf: true, syncTouch: true }})",
    "stopped lenis": lambda: f"{LENIS()}\n;new Lenis({{ autoRaf: true }}).stop()",
    "scroll lock": lambda: (
        """for (const name of ["wheel", "touchmove"]) document.addEventListener(
        name, (event) => event.preventDefault(), { capture: true, passive: false })"""
    ),
}


@pytest.mark.parametrize("by", ["wheel", "finger"])
@pytest.mark.parametrize("hijacker", HIJACKERS)
async def test_scrolling_moves_the_chat_and_not_the_page(embed, model, hijacker, by):
    model.script = says(LONG)
    widget = await embed(device=PHONE if by == "finger" else None)
    page = widget.page
    await page.add_style_tag(content="main { height: 9000px }")
    await page.add_script_tag(content=HIJACKERS[hijacker]())
    await widget.ask("Go", "Paragraph 59")
    if by == "wheel":
        await widget.log.hover()
        await page.mouse.wheel(0, -400)
    else:
        touch = await page.context.new_cdp_session(page)
        steps = [("touchStart", 200), *(("touchMove", y) for y in range(220, 500, 20))]
        for kind, y in steps:
            await touch.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": 180, "y": y}]}
            )
    await expect(widget.button("Jump to latest")).to_be_visible()
    assert await page.evaluate("scrollY") == 0
    if (hijacker, by) == ("lenis", "wheel"):
        await page.mouse.move(100, 100)
        await page.mouse.wheel(0, 400)
        await page.wait_for_function("scrollY > 0 && document.querySelector('.lenis')")


@pytest.mark.parametrize("target", ["document", "window"])
async def test_shortcuts_that_listen_on_the_way_down_hear_only_the_page(embed, target):
    widget = await embed()
    await widget.page.evaluate(
        f"""window.heard = [];
        {target}.addEventListener("keydown", (event) => {{ heard.push(event.key); event.preventDefault() }}, true);
        document.addEventListener("contextmenu", (event) => heard.push(event.type))"""
    )
    await widget.box.click(button="right")
    await widget.box.press_sequentially("/s\n")
    await widget.shows("You said: /s")
    await expect(widget.box).to_have_value("")
    await widget.page.locator("h1").click()
    await widget.page.keyboard.press("k")
    assert await widget.page.evaluate("heard") == ["k"]
