"""The bot calls functions of the page, and asks before it acts."""

import pytest
from playwright.async_api import expect

from tests.support.browser import PHONE, Widget, script_tag
from tests.support.model import calls

from .test_host_scripts import LIBRARIES, load
from .test_network import Line

CART = {"name": "cart", "description": "Changes the cart.", "parameters": {"type": "object"}}
COUNTED = "localStorage.runs = +(localStorage.runs ?? 0) + 1"


@pytest.fixture
def shop(server, site, model, page):
    """Opens a page that has queued `handler` before the script loads."""

    async def visit(handler, arguments=None, head="", confirm=False):
        tools = [{"type": "function", "function": CART} | ({"confirm": True} if confirm else {})]
        client = await server.client("openai", model.gateway_parameters() | {"tools": tools})
        model.script = calls("cart", arguments or {"add": "rose"})
        queue = f"""<script>var chatweb = [["tool", "cart", async (args) => {{
            {COUNTED}; {handler} }}]]</script>"""
        await page.goto(site.page(script_tag(server, client=client), head + queue))
        return await Widget(page).open()

    return visit


async def runs(page):
    return await page.evaluate("+(localStorage.runs ?? 0)")


async def second_tab(widget):
    tab = await widget.page.context.new_page()
    await tab.goto(widget.page.url + "#second")
    return await Widget(tab).open()


@pytest.mark.parametrize("sockets", [True, False])
async def test_of_two_tabs_the_one_that_asked_runs_it(shop, page, sockets):
    if not sockets:
        await page.context.add_init_script("WebSocket = class { constructor() { throw 1 } }")
    widget = await shop("return { tab: location.hash || 'first', ...args }")
    other = await second_tab(widget)
    await widget.ask("One", '{"tab":"first","add":"rose"}')
    await other.ask("Two", '{"tab":"#second","add":"rose"}')
    await page.reload()
    await widget.shows("#second")
    await page.wait_for_timeout(2000)
    assert await runs(page) == 2


async def test_of_tabs_that_did_not_ask_exactly_one_runs_it_and_none_complains(shop, page):
    widget = await shop("return 'ran'")
    others = [await second_tab(widget), await second_tab(widget)]
    await page.evaluate("document.querySelector('chatweb-chat').tool('cart', null)")
    await widget.ask("Go", '"ran"')
    for other in others:
        await other.shows('"ran"')
        await expect(other.page.locator(".refusal")).to_be_empty()
    assert await runs(page) == 1


async def test_what_goes_wrong_is_told_to_the_model(shop, page):
    widget = await shop("")
    for handler, told in {
        "() => { throw new Error('Sold out') }": "The page says: Sold out",
        "() => Promise.reject()": "The function failed.",
        "() => ({ items: new Map() })": "it holds a Map",
        "() => { const a = []; a.push(a); return a }": "contains itself",
        "() => 'x'.repeat(300000)": "over 100000 characters",
        "() => ['😀'.slice(0, 1), new Date(0)]": '["\ufffd","1970-01-01T00:00:00.000Z"]',
        "() => {}": "> null <",
    }.items():
        await page.evaluate(f"chatweb.tool('cart', {handler})")
        await widget.ask("Go", told)
    await expect(page.locator(".refusal")).to_be_empty()


async def test_a_result_outlasts_a_lost_connection(shop, page):
    line = await Line().install(page)
    widget = await shop("return new Promise((done) => { window.finish = done })")
    await widget.send("Go")
    await page.wait_for_function("'finish' in window")
    await line.cut()
    await page.evaluate("finish('late')")
    line.up = True
    await widget.shows('"late"')
    assert await runs(page) == 1


async def test_a_reload_does_not_run_it_again(shop, page):
    widget = await shop("return new Promise((done) => { window.finish = done })")
    await widget.send("Go")
    await page.wait_for_function("'finish' in window")
    await page.reload()
    await expect(widget.log).to_contain_text("may or may not have run", timeout=40_000)
    assert await runs(page) == 1


async def test_a_closed_page_is_a_tool_error(shop, page, model):
    widget = await shop("return 1")
    model.script = calls("cart", {}, pause=2.0)
    await widget.send("Go")
    await widget.shows("Sent")
    address = page.url
    await page.goto("about:blank")
    await page.wait_for_timeout(11_000)
    await page.goto(address)
    await widget.shows("No open page has this function")
    assert await runs(page) == 0


@pytest.mark.parametrize("library", LIBRARIES)
async def test_it_works_with_replaced_built_ins(shop, site, library):
    widget = await shop("return [args, 1]", head=load(site, library), confirm=True)
    await widget.ask("Go", "rose")
    await widget.press("Confirm")
    await widget.shows('[{"add":"rose"},1]')


async def test_a_confirmation_shows_the_real_arguments(shop, page):
    await page.set_viewport_size(PHONE["viewport"])
    arguments = {
        "to": "ann\u200fmoc.live\u3164@<b>x</b>",
        "note": "Line\n" * 40 + "the end",
        "pad": "1" + " " * 900 + "000",
    }
    widget = await shop("return 'ran'", arguments, confirm=True)
    await widget.ask("Go", "Changes the cart.")
    await page.reload()
    await expect(page.locator(".confirmation dd")).to_have_text(
        ["annU+200Fmoc.liveU+3164@<b>x</b>", "Line↵\n" * 40 + "the end", "1U+0020\xd7900000"]
    )
    await expect(widget.button("Confirm")).to_be_in_viewport()
    assert (await widget.violations(), await runs(page)) == ([], 0)
    await widget.button("Confirm").dblclick()
    await widget.shows('"ran"')
    await expect(widget.button("Cancel")).to_be_disabled()
    assert await runs(page) == 1
