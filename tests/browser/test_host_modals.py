"""Above the page's own modals."""

from pathlib import Path

import pytest
from playwright.async_api import expect

from tests.support.browser import PHONE, Widget, script_tag

MODULES = Path(__file__).parents[2] / "widget/node_modules"
BOOTSTRAP = MODULES / "bootstrap/dist"
FORM = "<label>Coupon <input id=coupon autofocus></label><button data-chatweb-open>Help</button>"

# Each defines show(), which resolves once the modal has the focus, and hide().
MODALS = {
    "bootstrap": f"""<link rel=stylesheet href=/bootstrap.css><script src=/bootstrap.js></script>
        <div id=offer class="modal fade" tabindex=-1 aria-label=Offer>
        <div class=modal-dialog><div class=modal-content>{FORM}</div></div></div><script>
        const modal = new bootstrap.Modal(offer);
        const after = (name) => new Promise((done) => offer.addEventListener(name, () => done()));
        offer.addEventListener("shown.bs.modal", () => coupon.focus());
        show = () => (modal.show(), after("shown.bs.modal"));
        hide = () => (modal.hide(), after("hidden.bs.modal"));</script>""",
    "native": f"""<dialog id=offer aria-label=Offer style="transform: scale(.9); overflow: hidden">
        {FORM}</dialog><script>
        offer.onclick = (event) => event.target.closest("label, button") || offer.close();
        show = () => offer.showModal(); hide = () => offer.close();</script>""",
    # As component libraries do it: made when needed, trapping on the way down, all else inert.
    "trap": f"""<script>
        let box;
        const others = () => document.querySelectorAll("main, chatweb-chat");
        const trap = (event) => {{
            if (box?.contains(event.target) !== false) return;
            event.preventDefault(); event.stopImmediatePropagation(); coupon.focus();
        }};
        for (const name of ["focusin", "mousedown", "click"]) document.addEventListener(name, trap, true);
        show = () => {{
            for (const node of others()) node.inert = true;
            document.querySelector("chatweb-chat").ariaHidden = true;
            document.body.insertAdjacentHTML("beforeend", `<div id=offer role=dialog aria-label=Offer
                style="position: fixed; inset: 30% 40% 30% 5%; translate: 1px; overflow: hidden">{FORM}</div>`);
            box = offer; coupon.focus();
        }};
        hide = () => {{
            box.remove(); box = null;
            for (const node of others()) node.inert = node.ariaHidden = null;
        }};</script>""",
    "shadow": f"""<div id=offer>{FORM}</div><script>
        const root = offer.attachShadow({{ mode: "open" }});
        root.innerHTML = "<dialog aria-label=Offer><slot></slot></dialog>";
        show = () => root.firstChild.showModal(); hide = () => root.firstChild.close();</script>""",
}


@pytest.fixture
def shop(server, site, client, new_page):
    site.file("bootstrap.css", (BOOTSTRAP / "css/bootstrap.min.css").read_text(), "text/css")
    site.file("bootstrap.js", (BOOTSTRAP / "js/bootstrap.min.js").read_text(), "text/javascript")

    async def visit(modal, written=False, device=None, **data):
        page = await new_page(**device or {})
        chat = script_tag(server, client=client, **data)
        if written:
            chat = f"<chatweb-chat client={client}></chatweb-chat>{script_tag(server)}"
        await page.goto(site.page(f"{chat}</main>{MODALS[modal]}<main hidden>"))
        widget = Widget(page)
        await expect(widget.launcher).to_be_visible()
        return widget

    return visit


async def point_at(locator):
    """A click that does not wait for its target to be free."""
    box = await locator.bounding_box()
    await locator.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


async def chats(widget, text):
    await expect(widget.box).to_be_focused()
    await widget.page.keyboard.type(text)
    # Playwright does not know that a modal dialog escapes the inertness around it.
    await point_at(widget.button("Send"))
    await widget.shows(f"You said: {text}")
    await widget.settled()


async def above(widget):
    await expect(widget.page.locator(".frame:popover-open")).to_be_attached()


@pytest.mark.parametrize("modal", MODALS)
@pytest.mark.parametrize("written", [False, True], ids=["tag", "element"])
async def test_opened_from_a_modal(shop, modal, written):
    widget = await shop(modal, written)
    page, coupon = widget.page, widget.page.locator("#coupon")
    await page.evaluate("show()")
    await widget.press("Help")
    await above(widget)
    await chats(widget, "One")
    assert await widget.panel.bounding_box() == {"x": 860, "y": 100, "width": 400, "height": 680}
    if not written:
        assert await widget.violations() == []

    await point_at(coupon)
    await expect(coupon).to_be_focused()
    await page.keyboard.type("SALE")
    await point_at(page.locator(".box"))
    await chats(widget, "Two")
    await page.keyboard.press("Escape")
    await expect(widget.panel).to_be_hidden()
    await expect(coupon).to_be_visible()
    await expect(coupon).to_have_value("SALE")
    await expect(widget.button("Help")).to_be_focused()

    await page.evaluate("hide()")
    await widget.open()
    await chats(widget, "Three")
    await expect(widget.messages).to_have_count(6)


@pytest.mark.parametrize("modal", MODALS)
@pytest.mark.parametrize("device", [None, PHONE], ids=["desktop", "phone"])
async def test_a_modal_that_interrupts_the_typing(shop, modal, device):
    widget = await (await shop(modal, device=device)).open()
    page = widget.page
    await widget.box.click()
    await page.keyboard.type("Half")
    await page.evaluate("show()")
    if not device:
        await above(widget)
    elif modal == "trap":
        async with page.expect_response("**/modals-*"):
            await point_at(page.locator(".box"))
        await page.wait_for_function("!document.querySelector('chatweb-chat').inert")
    await expect(widget.box).to_be_focused()
    await page.keyboard.type(" a thought")
    await widget.press("Send")
    await widget.shows("You said: Half a thought")
    await expect(page.locator("#coupon")).to_have_value("")

    await page.evaluate("hide()")
    await expect(page.locator("html > chatweb-chat")).to_be_attached()
    await expect(page.locator(".frame:popover-open")).to_have_count(0)
    await chats(widget, "After")


@pytest.mark.parametrize("modal", ["bootstrap", "native"])
async def test_a_modal_that_the_visitor_opens_keeps_the_focus(shop, modal):
    widget = await (await shop(modal)).open()
    page = widget.page
    await page.locator("h1").click()
    await page.evaluate("show()")
    await above(widget)
    await page.keyboard.type("SALE")
    await expect(page.locator("#coupon")).to_have_value("SALE")
    await widget.box.click()
    await chats(widget, "Hello")
    await page.evaluate("chatweb.destroy()")
    await page.evaluate("hide()")
    await expect(page.locator("chatweb-chat")).to_have_count(0)


FOCUS_TRAP = ["tabbable/dist/index.umd.js", "focus-trap/dist/focus-trap.umd.js"]
MAGNIFIC = ["jquery/dist/jquery.js", "magnific-popup/dist/jquery.magnific-popup.js"]
TRAPS = {
    "focus-trap": (FOCUS_TRAP, "", "focusTrap.createFocusTrap('#offer').activate()"),
    "focus-trap in a dialog": (
        FOCUS_TRAP,
        "role=dialog aria-modal=true",
        "focusTrap.createFocusTrap('#offer').activate()",
    ),
    "magnific": (MAGNIFIC, "", "$.magnificPopup.open({items: {src: '#offer'}, focus: '#coupon'})"),
}


@pytest.mark.parametrize("trap", TRAPS)
async def test_a_focus_trap_takes_neither_clicks_nor_typing(server, site, client, page, trap):
    scripts, attributes, start = TRAPS[trap]
    await page.goto(
        site.page(f"{script_tag(server, client=client)}<div id=offer {attributes}>{FORM}</div>")
    )
    for script in scripts:
        await page.add_script_tag(path=MODULES / script)
    await page.evaluate(f"void {start}")
    coupon = page.locator("#coupon")
    await expect(coupon).to_be_focused()
    widget = await Widget(page).open()
    await chats(widget, "One")
    await coupon.click()
    await page.keyboard.type("SALE")
    await widget.box.click()
    await chats(widget, "Two")
    await expect(coupon).to_have_value("SALE")
