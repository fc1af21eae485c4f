"""Living in someone else's page."""

import gzip
import subprocess
from pathlib import Path

import pytest
from playwright.async_api import expect

from chatweb import locales
from tests.support.browser import Traffic, Widget, script_tag
from tests.support.model import says

WIDGET = Path(__file__).parents[2] / "widget"
STYLES_OF_THE_PAGE = """[...document.querySelectorAll("body, body *")].map((node) => {
    const style = getComputedStyle(node);
    return [...style].map((name) => style.getPropertyValue(name)).join();
})"""


@pytest.mark.parametrize(
    ("encoding", "closed", "opened"), [("br", 4300, 39_000), ("gzip", 4900, 43_000)]
)
async def test_the_weight_budgets(server, site, page, client, model, encoding, closed, opened):
    traffic, sockets = Traffic(page, lambda url: not url.startswith(site.origin)), []
    page.on("websocket", lambda socket: sockets.append(socket))
    await page.set_extra_http_headers({"Accept-Encoding": f"{encoding}, gzip"})
    await page.add_init_script(
        "new PerformanceObserver(() => { window.shifted = true }).observe({ type: 'layout-shift' })"
    )
    await page.goto(site.page(script_tag(server, client=client)), wait_until="networkidle")
    widget = Widget(page)
    await expect(widget.launcher).to_be_visible()
    assert await traffic.bytes() <= closed
    assert (sockets, await server.api("GET", f"web-chat-client/{client}/sessions")) == ([], [])
    assert await page.evaluate("[window.shifted, localStorage.length, document.cookie]") == [
        None,
        0,
        "",
    ]

    model.script = says("# Hi\n\n**Bold**, a [link](https://a.example)\n\n- and a list")
    await (await widget.open()).ask("Hi", "and a list")
    await expect(widget.log.locator("li")).to_have_text("and a list")
    assert await traffic.bytes() <= opened
    assert all(request.url.startswith(server.url) for request in traffic.requests)
    responses = [await request.response() for request in traffic.requests]
    loader, chunk = (
        next(r for r in responses if name in r.url) for name in ("widget.js", "/chat-")
    )
    assert (
        "max-age=300" in loader.headers["cache-control"],
        "immutable" in chunk.headers["cache-control"],
    ) == (True, True)
    assert chunk.headers["content-encoding"] == encoding
    assert await page.context.cookies() == []


@pytest.mark.parametrize("approach", ["hover", "focus"])
@pytest.mark.parametrize("save_data", [False, True])
async def test_coming_near_the_launcher_fetches_only_code(
    server, site, page, client, approach, save_data
):
    if save_data:
        await page.add_init_script(
            "Object.defineProperty(navigator.connection, 'saveData', { value: true })"
        )
    await page.goto(site.page(script_tag(server, client=client)), wait_until="networkidle")
    traffic = Traffic(page, lambda url: url.startswith(server.url))
    await getattr(Widget(page).launcher, approach)()
    await page.wait_for_timeout(500)
    assert ["/widget/chat-" in r.url for r in traffic.requests] == ([] if save_data else [True])
    await Widget(page).open()
    assert sum("/widget/chat-" in request.url for request in traffic.requests) == 1


async def test_the_launcher_is_within_its_budget_in_every_language(server, client):
    loader = len(gzip.compress(await (await server.http.get(f"{server.url}/widget.js")).read()))
    for language in locales.available():
        body = {"client": client, "language": language, "brief": True}
        config = await (await server.http.post(f"{server.url}/talk/v1/config", json=body)).read()
        assert loader + len(gzip.compress(config)) <= 5000, language


async def test_neither_sides_styles_reach_the_other(server, site, page, client):
    own = "<button>Buy</button><ul><li>Item</ul><p class='panel message'>Text</p>"
    await page.goto(site.page(own))
    before = await page.evaluate(STYLES_OF_THE_PAGE)
    await page.add_script_tag(url=f"{server.url}/widget.js")
    await page.evaluate(
        f"document.documentElement.append(Object.assign(document.createElement('div'), {{ innerHTML: '<chatweb-chat client={client}></chatweb-chat>' }}))"
    )
    widget = await Widget(page).open()
    await widget.ask("Hi")
    assert await page.evaluate(STYLES_OF_THE_PAGE) == before

    await page.wait_for_timeout(300)
    size = await widget.panel.bounding_box(), await widget.messages.last.bounding_box()
    await page.add_style_tag(
        content="""html { font-size: 62.5% } body { transform: scale(0.5) }
        * { font: italic 40px/3 serif !important; letter-spacing: 9px; color: red; text-transform: uppercase }"""
    )
    assert (await widget.panel.bounding_box(), await widget.messages.last.bounding_box()) == size


@pytest.mark.parametrize(("data", "on_top"), [({}, "CHATWEB-CHAT"), ({"z_index": 5}, "ASIDE")])
async def test_stacking(server, site, page, client, data, on_top):
    banner = "<aside style='position:fixed;inset:0;z-index:2147483647'></aside>"
    await page.goto(site.page(banner + script_tag(server, client=client, **data)))
    await page.wait_for_function("window.chatweb")
    await page.evaluate("chatweb.open()")
    box = await Widget(page).button("Close chat").bounding_box()
    assert (
        await page.evaluate("({ x, y }) => document.elementFromPoint(x + 9, y + 9).tagName", box)
        == on_top
    )


@pytest.mark.parametrize("trusted_types", ["", "trusted-types dompurify", "trusted-types 'none'"])
async def test_a_strict_content_security_policy(server, site, page, sandbox, trusted_types):
    sandbox.boost.asks_consent = False
    look = {"customStyles": ".header { color: rgb(1, 2, 3) }"}
    client = await server.client("boost", sandbox.boost.gateway_parameters(), look)
    policy = (
        f"default-src 'none'; script-src {server.url}; img-src http://127.0.0.1:{sandbox.port} 'self'; "
        f"connect-src {server.url} {server.url.replace('http', 'ws')}; require-trusted-types-for 'script'; {trusted_types}"
    )
    await page.add_init_script(
        "window.broken = []; addEventListener('securitypolicyviolation', (e) => broken.push(e.violatedDirective))"
    )
    await page.goto(
        site.page(script_tag(server, client=client), headers={"Content-Security-Policy": policy})
    )
    widget = await Widget(page).open()
    await widget.shows("stand-in for boost.ai")
    await widget.ask("cards", "Travel insurance")
    await expect(page.locator(".header")).to_have_css("color", "rgb(1, 2, 3)")
    await expect(page.locator(".card").first).to_have_css("border-radius", "16px")
    if "none" not in trusted_types:
        assert await page.evaluate("broken") == []
        await expect(widget.log.locator("b")).to_have_text("stand-in")


@pytest.mark.parametrize(
    "navigation",
    [
        "document.body.replaceWith(document.createElement('body'))",
        "document.body.innerHTML = '<p>New page</p>'",
        "document.documentElement.replaceChildren(document.head, document.createElement('body'))",
    ],
)
async def test_the_chat_survives_a_replaced_body(embed, navigation):
    widget = await embed()
    await widget.ask("Before")
    await widget.page.evaluate(navigation)
    await widget.ask("After")
    await expect(widget.messages).to_have_count(4)


async def test_the_script_may_run_twice(server, site, page, sandbox):
    tag = script_tag(
        server, client=await server.client("indigo", sandbox.indigo.gateway_parameters())
    )
    sockets = []
    page.on("websocket", lambda socket: sockets.append(socket))
    await page.goto(site.page(tag * 2))
    widget = await Widget(page).open()
    await widget.shows("Hello there!")
    await page.evaluate(
        "tag => document.body.append(document.createRange().createContextualFragment(tag))", tag
    )
    await page.wait_for_timeout(500)
    await expect(widget.messages).to_have_count(1)
    assert (len(sockets), len(sandbox.indigo.received)) == (1, 1)


async def test_storage_may_be_denied(embed, page):
    await page.add_init_script("""for (const name of ["localStorage", "sessionStorage"]) {
        Object.defineProperty(window, name, { get() { throw new DOMException("No", "SecurityError") } });
    }""")
    widget = await embed(on=page)
    await widget.ask("One")
    await widget.press("Close chat")
    await (await widget.open()).ask("Two")
    await expect(widget.messages).to_have_count(4)


async def test_typing_does_not_fire_the_pages_shortcuts(embed):
    widget = await embed()
    await widget.page.evaluate(
        "document.addEventListener('keydown', (event) => event.preventDefault())"
    )
    await widget.box.press_sequentially("/s")
    await expect(widget.box).to_have_value("/s")


async def test_two_clients_share_a_page_one_of_them_inline(server, site, page, client, sandbox):
    other = await server.client("plugix", sandbox.plugix.gateway_parameters(), name="Other")
    tags = script_tag(
        server, client=client, position="left", offset_x=40, offset_y=50, expandable=""
    )
    await page.goto(
        site.page(
            f"<div id=box style='height:500px;margin-left:850px'></div>{tags}{script_tag(server, client=other, target='#box')}"
        )
    )
    floating, inline = (Widget(page, page.locator(f"[client='{pk}']")) for pk in (client, other))
    box = await floating.launcher.bounding_box()
    assert (box["x"], 800 - box["y"] - box["height"]) == (40, 50)
    await (await floating.open()).ask("Left")
    await inline.ask("stock", "kettles")
    await expect(floating.messages).to_have_count(2)
    assert (await inline.panel.bounding_box())["height"] == 500
    await floating.press("Expand")
    assert (await floating.panel.bounding_box())["width"] == 760
    assert await floating.violations() == []


async def test_the_api_and_its_events(server, site, page, client):
    early = """<button data-chatweb-open>Help</button><script>
        window.seen = [];
        const note = (name) => (detail) => seen.push([name, detail?.text ?? detail?.status ?? detail?.count].join(" ").trim());
        (window.chatweb ||= []).push(["on", "message", note("message")], ["send", "Early"]);
        for (const name of ["open", "close", "turn", "clear"]) addEventListener(`chatweb:${name}`, (e) => note(name)(e.detail));
    </script>"""
    await page.goto(site.page(early + script_tag(server, client=client, launcher="none")))
    widget = Widget(page)
    await widget.shows("You said: Early")
    await widget.settled()
    await widget.clear()
    await page.wait_for_function("seen.includes('clear')")
    await page.evaluate("chatweb.toggle()")
    assert await page.evaluate("seen") == [
        "open",
        "message Early",
        "message You said: Early",
        "turn ok",
        "clear",
        "close",
    ]
    await expect(widget.launcher).to_have_count(0)
    await page.get_by_role("button", name="Help").click()
    await widget.ask("Anonymous")
    await widget.box.press("Escape")
    await expect(page.get_by_role("button", name="Help")).to_be_focused()

    await page.evaluate(
        "key => { chatweb.setAccessKey(key); chatweb.send('Logged in') }",
        (await server.session(client))["accessKey"],
    )
    await expect(widget.messages).to_have_text(["Logged in", "You said: Logged in"])
    await page.evaluate("chatweb.setAccessKey(null)")
    await expect(widget.messages).to_have_text(["Anonymous", "You said: Anonymous"])
    await page.evaluate("chatweb.reset(); chatweb.send('Fresh')")
    await expect(widget.messages).to_have_text(["Fresh", "You said: Fresh"])
    await page.evaluate("chatweb.destroy()")
    await page.wait_for_timeout(100)
    await expect(page.locator("chatweb-chat")).to_have_count(0)


async def test_custom_properties_and_parts(embed):
    widget = await embed()
    await widget.page.add_style_tag(
        content="chatweb-chat { --chatweb-color: rgb(9, 8, 7) } chatweb-chat::part(title) { color: rgb(1, 2, 3) }"
    )
    await widget.ask("Hi")
    await expect(widget.log.locator(".user .bubble")).to_have_css(
        "background-color", "rgb(9, 8, 7)"
    )
    await expect(widget.root.locator("#title")).to_have_css("color", "rgb(1, 2, 3)")


APPS = {
    "react": """import { createElement as h, StrictMode } from "react"; import { createRoot } from "react-dom/client";
        const root = createRoot(document.querySelector("#app"));
        window.show = (props) => root.render(h(StrictMode, {}, props && h("chatweb-chat", props)));""",
    "vue": """import { createApp, h, ref } from "vue"; const props = ref();
        createApp({ render: () => props.value && h("chatweb-chat", props.value) }).mount("#app");
        window.show = (value) => { props.value = value };""",
}


@pytest.mark.parametrize("framework", APPS)
async def test_the_element_in_a_framework(server, site, page, client, framework):
    command = [WIDGET / "node_modules/.bin/esbuild", "--bundle", "--minify"]
    bundle = subprocess.run(
        command, input=APPS[framework], cwd=WIDGET, text=True, capture_output=True, check=True
    )
    app = site.file("app.js", bundle.stdout, "text/javascript")
    await page.goto(site.page(f"<div id=app></div><script src={app}></script>{script_tag(server)}"))
    widget, props = Widget(page), {"client": client, "mode": "inline"}
    await page.evaluate("props => show(props)", props)
    await widget.ask("Hi")
    await page.evaluate("show(null)")
    await expect(widget.panel).to_have_count(0)
    await page.evaluate("props => show(props)", props | {"theme": "dark"})
    await expect(widget.messages).to_have_count(2)
    await expect(widget.panel).to_have_css("background-color", "rgb(26, 27, 31)")
    await page.evaluate(
        "props => show(props)", props | {"access-key": (await server.session(client))["accessKey"]}
    )
    await widget.shows("Hi there")
