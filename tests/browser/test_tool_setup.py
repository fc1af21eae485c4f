"""An owner sets tools up and tries them, with axe-core looking on."""

import re

import pytest
from playwright.async_api import expect
from standardwebhooks import Webhook

from tests.support.browser import DESKTOP, PHONE, Widget
from tests.support.mcp_peer import McpPeer
from tests.support.scripted import Reply, failure


@pytest.fixture(params=["phone", "desktop"])
async def page(new_page, request):
    return await new_page(**PHONE if request.param == "phone" else DESKTOP)


@pytest.fixture
async def tools(server, model, page, log_in):
    await log_in(server)
    body = {"name": "Shop bot", "parameters": model.gateway_parameters()}
    gateway = (await server.api("POST", "ai-gateways", body))["aiGatewayId"]
    await page.goto(f"{server.url}/admin/chatweb_clients/gateway/{gateway}/change/")
    await page.get_by_role("link", name="Tools").click()
    return f"ai-gateways/{gateway}"


async def look(page, name):
    await page.wait_for_load_state()
    assert await Widget(page).violations() == [], name
    assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name


async def press(page, name, role="button"):
    await page.get_by_role(role, name=name, exact=True).click()


async def test_an_http_function(page, tools, scripted):
    await press(page, "Add HTTP function", "link")
    await page.locator("#id_name").fill("find_order")
    await page.locator("#id_description").fill("Status of one order.")
    await page.get_by_label("Address").fill(scripted.address)
    await page.get_by_label("Ask the visitor first").check()
    arguments, headers = (page.get_by_role("group", name=n) for n in ("Arguments", "Headers"))
    await arguments.get_by_label("Name").fill("id")
    await arguments.get_by_label("Required").check()
    await press(page, "Add an argument")
    await page.keyboard.type("count")
    await arguments.get_by_label("Type").last.select_option("Whole number")
    await headers.get_by_label("Name").fill("Authorization")
    await headers.get_by_label("Value").fill("Bearer very-secret")
    await press(page, "Save and try it")
    secret = await page.get_by_text(re.compile("^whsec_")).inner_text()
    await look(page, "secret")
    await press(page, "Continue", "link")

    scripted.reply = failure(401, "Unknown key very-secret")
    await page.get_by_label("id", exact=True).fill("7")
    await page.get_by_label("count").fill("2")
    await page.get_by_label("Visitor's tag").fill("u1")
    await press(page, "Try it")
    await expect(page.get_by_role("alert")).to_contain_text("(HTTP 401): Unknown key [secret]")
    scripted.reply = Reply([b"<b>Shipped</b>"])
    await press(page, "Try it")
    await expect(page.locator("pre")).to_have_text("<b>Shipped</b>")
    await look(page, "trial")
    _, request = scripted.requests
    body = Webhook(secret).verify(request["raw"], dict(request["headers"]))
    assert body["function"]["content"] == {"id": "7", "count": 2}
    assert (body["context"]["externalUserId"], body["context"]["callSource"]) == ("u1", "Test")
    await press(page, "Tools", "link")
    await expect(page.get_by_role("article")).to_contain_text("Asks the visitor first")
    await page.get_by_text("Replace it").click()


async def test_an_mcp_server(server, page, tools):
    async with McpPeer().running() as peer:
        await press(page, "Add MCP server", "link")
        await page.locator("#id_name").fill("Shop")
        await page.get_by_label("Address").fill(f"{peer.address}/wrong")
        await press(page, "Save and find tools")
        await expect(page.get_by_role("alert")).to_contain_text("HTTP 404")
        await page.get_by_label("Address").fill(peer.address)
        await press(page, "Save and find tools")
        order, cancel = (page.get_by_role("group", name=n) for n in ("find_order", "orders.cancel"))
        await expect(order.get_by_label("Trusted")).not_to_be_checked()
        for box in (
            order.get_by_label("Trusted"),
            *(t.get_by_label("Offered") for t in (order, cancel)),
        ):
            await box.check()
        await look(page, "mcp")
        await press(page, "Save and try it")
        await press(page, "find_order", "link")
        await page.get_by_label("id", exact=True).fill("7")
        await press(page, "Try it")
        await expect(page.locator("pre")).to_contain_text("on its way to Zürich")
        await look(page, "mcp-trial")
    [source] = (await server.api("GET", tools))["parameters"]["mcpSources"]
    assert (source["offered"], source["trusted"]) == (
        ["find_order", "orders.cancel"],
        ["find_order"],
    )
