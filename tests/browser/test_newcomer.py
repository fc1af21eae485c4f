import asyncio
import contextlib
import re

import pytest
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


# Serves with every preset's address pointing at the stand-in.
SERVE = """
import os
from django.core.signals import request_started
from chatweb.cli import main

def point_presets(**_):
    from chatweb.onboarding.providers import PROVIDERS
    for name, provider in PROVIDERS.items():
        PROVIDERS[name] = provider._replace(address=os.environ["STAND_IN"])

request_started.connect(point_presets)
main()
"""
# In milliseconds. Pages are read at a low priority, so a busy machine keeps them waiting.
READING = 90_000
LOGO = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 2"><circle cx="1" cy="1" r="1"/></svg>'
)


class Effort:
    """The screens that an owner has seen, and the fields that they have touched."""

    def __init__(self):
        self.screens, self.fields = set(), set()

    async def watch(self, page):
        page.on("load", lambda _: self.screens.add(page.url))
        page.on(
            "console",
            lambda said: said.type == "count" and self.fields.add(said.text.split(":")[0]),
        )
        await page.add_init_script(
            "addEventListener('input', ({ target }) => target.form && console.count(target.name));"
        )


def publish(site, tag=""):
    def page(title, text):
        return f"""<!doctype html><html lang="en-GB"><title>{title} | Fern Shop</title>
            <meta name="theme-color" content="#1b6e3c"><link rel="icon" href="/logo.svg">
            <body><nav><a href="/delivery">Delivery</a> <a href="/returns">Returns</a></nav>
            <main><h1>{title}</h1><p>{text}</p></main>{tag}</html>"""

    site.file("", page("Home", "We grow ferns for shady gardens."), "text/html")
    site.file("delivery", page("Delivery", "Delivery costs 4 euros an order."), "text/html")
    site.file("returns", page("Returns", "You can return a plant within 30 days."), "text/html")
    site.file("logo.svg", LOGO, "image/svg+xml")


@pytest.mark.timeout(300)
async def test_from_an_empty_admin_to_a_chat_on_another_site(new_server, page, log_in, site, model):
    parameters = model.gateway_parameters()
    server = new_server(
        STAND_IN=parameters["baseAddress"], CHATWEB_PRIVATE_HOSTS="127.0.0.1,localhost"
    )
    await server.start("-c", SERVE, "serve")
    await server.add_admin()
    publish(site)
    received = record_traffic(page.context)
    await page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    await log_in(server)
    effort, setup = Effort(), Widget(page)
    await effort.watch(page)

    await page.locator("a[href$='/setup/']").first.click()
    await page.get_by_label("Your site's address").fill(site.origin)
    assert await setup.violations() == []
    await setup.press("Continue")
    await setup.button("Create the chat").dblclick(timeout=READING)
    await expect(page.get_by_label("Name", exact=True)).to_have_value("Fern Shop")
    await expect(page.get_by_label("Colour")).to_have_value("#1b6e3c")
    progress = expect(page.locator("[data-progress]"))
    await progress.to_contain_text("Your site is read. 3 pages.", timeout=READING)
    await setup.ask("Can I return a plant?", "within 30 days")
    assert await setup.violations() == []
    await page.locator("[data-copy]").click()
    tag = await page.evaluate("navigator.clipboard.readText()")
    assert (len(effort.screens), effort.fields) == (3, {"address"})

    await page.reload()
    await expect(page.get_by_text("Not seen on your site yet")).to_be_visible()
    publish(site, tag)
    shop = await page.context.new_page()
    await shop.goto(site.origin)
    widget = await Widget(shop).open()
    await widget.ask("What does delivery cost?", "4 euros")
    source = widget.log.locator(".sources a")
    await expect(source).to_have_attribute("href", f"{site.origin}/delivery")
    await expect(widget.panel.locator(f"img[src='{site.origin}/logo.svg']").first).to_be_visible()
    await expect(page.get_by_text(f"First seen on {site.origin}")).to_be_visible()
    await widget.clear()

    # The owner goes back, and has a model answer in the same chat.
    await page.go_back()
    await page.get_by_label("An AI model").check()
    await page.get_by_label("Provider").select_option("mistral")
    key = page.get_by_role("group", name="The AI model").get_by_label("API key")
    await key.fill("sk-mistyped")
    await setup.press("Create the chat")
    await expect(page.locator("[data-error=__all__]")).to_contain_text("credentials (HTTP 401)")
    await expect(key).to_have_value("sk-mistyped")
    await key.fill(parameters["apiKey"])
    await expect(page.get_by_text("We propose stand-in.")).to_be_visible()
    assert await setup.violations() == []
    await setup.press("Create the chat")
    await expect(page.locator(".chatweb-copy code")).to_have_text(tag)
    assert (len(effort.screens), effort.fields) == (3, {"address", "who", "provider", "key"})

    gate = held(model, "The **first** half, ", "and the second.")
    await widget.send("What does delivery cost?")
    await expect(widget.log.locator("strong")).to_have_text("first")
    await shop.reload()
    await widget.shows("The first half,")
    gate.set()
    await widget.shows("The first half, and the second.")
    await expect(widget.messages).to_have_count(2)
    assert len(model.received) == 2
    assert "4 euros" in str(model.received[-1])

    model.script = says("On the talk page")
    await page.get_by_role("link", name="All settings of this chat").click()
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
    await page.get_by_role("link", name="Fern Shop: stand-in").first.click()
    await expect(page.get_by_role("button", name="Test connection")).to_be_visible()
    assert "Owes us" in str(model.received[-1])
    everything = b"".join(received)
    assert (b"On the talk page" in everything, b"Test connection" in everything) == (True, True)
    assert (parameters["apiKey"].encode() in everything, b"Owes us" in everything) == (False, False)


@pytest.mark.timeout(300)
async def test_the_demo_answers_from_the_manual_and_keeps_its_data(new_server, page, site):
    publish(site)
    demo = "-m", "chatweb", "demo", "--site", site.origin
    server = await new_server().start(*demo)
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
    await server.start(*demo)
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
    await page.goto(re.search(r"Progress +(\S+)", first_run)[1])
    await expect(page.get_by_text("Your site is read.")).to_be_visible(timeout=READING)
    await page.goto(re.search(r"Try it +(\S+)", first_run)[1])
    await widget.ask("What does delivery cost?", "4 euros")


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
        while "88 tokens in, 12 out" not in await page.content():
            await page.goto(f"{server.url}/admin/reports/?client={visitor.client}")
