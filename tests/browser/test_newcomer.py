import asyncio
import contextlib
import re

from playwright.async_api import Error, expect

from tests.support.browser import Widget, script_tag
from tests.support.model import held, says


def record_traffic(context):
    """Every header, body and socket frame that the browser receives."""
    received, reading = [], []

    async def read(response):
        with contextlib.suppress(Error):
            received.append(str(await response.all_headers()).encode() + await response.body())

    def watch(page):
        page.on(
            "websocket",
            lambda s: s.on("framereceived", lambda data: received.append(data.encode())),
        )

    context.on("response", lambda response: reading.append(asyncio.create_task(read(response))))
    context.on("page", watch)
    for page in context.pages:
        watch(page)
    return received


async def test_from_an_empty_admin_to_a_chat_on_another_site(new_server, page, log_in, site, model):
    server = await new_server().start()
    await server.add_admin()
    received = record_traffic(page.context)
    await page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    parameters = model.gateway_parameters()
    await log_in(server)

    def field(label):
        return page.get_by_label(label, exact=True).locator("visible=true")

    await page.get_by_role("link", name="Connect a bot").click()
    # Until the page has loaded, all vendors' fields show.
    await expect(field("API key:")).to_have_count(1)
    await field("Name:").fill("My model")
    await field("Base address:").fill(parameters["baseAddress"])
    await field("Model name:").fill(parameters["modelName"])
    await field("API key:").fill("sk-mistyped")
    await page.get_by_role("button", name="Test connection").click()
    await expect(page.locator("output")).to_contain_text("refused the credentials (HTTP 401)")
    await field("API key:").fill(parameters["apiKey"])
    await page.get_by_role("button", name="Test connection").click()
    await expect(page.locator("output")).to_contain_text("It works")
    await page.get_by_role("button", name="Save", exact=True).click()

    await field("Name:").fill("Garden help")
    await field("Greeting:").fill("Hello, gardener")
    await expect(page.locator("aside .welcome h3")).to_have_text("Hello, gardener")
    await expect(field("Allow anonymous visitors")).to_be_checked()
    await page.get_by_role("button", name="Save", exact=True).click()
    await page.get_by_role("button", name="Copy").first.click()
    tag = await page.evaluate("navigator.clipboard.readText()")

    shop = await page.context.new_page()
    await shop.goto(site.page(tag))
    widget = await Widget(shop).open()
    await widget.shows("Hello, gardener")
    gate = held(model, "The **first** half, ", "and the second.")
    await widget.send("Tell me")
    await expect(widget.log.locator("strong")).to_have_text("first")
    await shop.reload()
    await widget.shows("The first half,")
    gate.set()
    await expect(widget.messages).to_have_text(["Tell me", "The first half, and the second."])
    assert len(model.received) == 2

    model.script = says("On the talk page")
    async with page.context.expect_page() as opened:
        await page.get_by_role("button", name="Open chat").click()
    talk = await opened.value
    await Widget(talk).ask("Where am I?", "On the talk page")
    assert "/www/web-chat-clients/wky_" in talk.url

    session = await server.session(
        re.search('data-client="(.+?)"', tag)[1], extraContext="Owes us 900 euros"
    )
    for address in (
        session["talkUrl"],
        site.page(script_tag(server, access_key=session["accessKey"], mode="inline")),
    ):
        await talk.goto(address)
        await Widget(talk).ask("Hi", "On the talk page")
    await page.goto(f"{server.url}/admin/chatweb_clients/gateway/")
    await page.get_by_role("link", name="My model").first.click()
    await expect(field("API key:")).to_have_count(1)
    assert "Owes us" in str(model.received[-1])
    everything = b"".join(received)
    assert (b"On the talk page" in everything, b"Test connection" in everything) == (True, True)
    assert (parameters["apiKey"].encode() in everything, b"Owes us" in everything) == (False, False)


async def test_the_demo_answers_from_the_manual_and_keeps_its_data(new_server, page):
    server = await new_server().start("-m", "chatweb", "demo")
    await page.goto(f"{server.url}/demo/")
    widget = await Widget(page).open()
    await widget.press("How do I embed the chat?")
    await widget.shows("data-client")
    async with page.context.expect_page() as opened:
        await widget.log.locator(".sources a").first.click()
    await expect((await opened.value).locator("h1")).to_contain_text("Embedding")
    await widget.ask("What is the capital of France?", "I found nothing")

    def printed():
        return re.sub(r"Webhook: .*\n", "", server.log)

    first_run = printed()
    await server.stop()
    await server.start("-m", "chatweb", "demo")
    assert printed() == first_run * 2
    await page.reload()
    await expect(widget.messages).to_have_count(4)
    for vendor, greeting in {
        "boost": "May we store",
        "indigo": "stand-in for indigo",
        "flow": "stand-in for Flow",
    }.items():
        await page.goto(f"{server.url}/demo/{vendor}/")
        await (await Widget(page).open()).shows(greeting)
    await page.goto(re.search(r"Talk page +(\S+)", first_run)[1])
    await widget.shows("Hi there")
    await page.goto(f"{server.url}/admin/")
    await page.get_by_label("Username").fill("admin")
    await page.get_by_label("Password").fill(re.search(r"Password: +(\S+)", first_run)[1])
    await page.get_by_role("button", name="Log in").click()
    await page.get_by_role("link", name="API docs").click()
    await expect(page.get_by_text("Create a gateway")).to_be_visible()


async def test_the_owner_sees_one_vendors_fields_and_can_test_each(server, page, log_in, sandbox):
    await log_in(server)
    await page.goto(f"{server.url}/admin/chatweb_clients/gateway/add/")
    for vendor, standin in sandbox.vendors.items():
        await page.get_by_label("Vendor").select_option(vendor)
        await expect(page.get_by_label("Base address").locator("visible=true")).to_have_count(1)
        for name, value in standin.gateway_parameters().items():
            await page.locator(f"[name={vendor}-{name}]").fill(value)
        await page.get_by_role("button", name="Test connection").click()
        await expect(page.locator("output")).to_contain_text("It works")
    await page.get_by_label("Platform").fill("shopware")
    await page.get_by_role("button", name="Test connection").click()
    await expect(page.locator("output")).to_have_text(
        "The key works, but no MCP server is attached for shopware."
    )


async def test_the_owner_sees_causes_usage_and_vendor_sessions(server, page, log_in, sandbox):
    visitor = await server.chat("plugix", sandbox.plugix.gateway_parameters())
    await visitor.say("<b>stock</b>")
    sandbox.plugix.failures.append((402, {"code": "QUOTA_EXCEEDED", "message": "<i>Upgrade</i>"}))
    await visitor.say("More")
    gateway = (await server.api("GET", f"web-chat-client/{visitor.client}"))["aiGateway"]["id"]
    await log_in(server)
    await page.goto(f"{server.url}/admin/chatweb_clients/gateway/{gateway}/change/")
    await expect(page.get_by_text("monthly quota is used up (QUOTA_EXCEEDED).")).to_be_visible()
    await expect(page.get_by_text("Upgrade")).to_have_count(0)
    await page.get_by_role("link", name="Vendor sessions").click()
    await page.get_by_role("link", name="sess_").click()
    await expect(page.get_by_text("<b>stock</b>")).to_be_visible()
    await page.get_by_role("button", name="Delete this session").click()
    await expect(page.get_by_text("There are none.")).to_be_visible()
    async with asyncio.timeout(15):
        while "88 in, 12 out" not in await page.content():
            await page.goto(
                f"{server.url}/admin/chatweb_clients/chatclient/{visitor.client}/change/"
            )
