import io
import uuid
from base64 import b64decode

import segno
from playwright.async_api import expect

from tests.support.browser import PHONE, Widget


async def test_each_visitor_of_the_link_has_a_conversation_of_their_own(server, model, new_page):
    look = {
        "allowedFrameOrigins": ["https://shop.example"],
        "customStyles": "body { outline-width: 7px; outline-style: solid }",
        "customScripts": "document.title = 'scripted'",
    }
    client = await server.client("openai", model.gateway_parameters(), look)
    first, second = Widget(await new_page()), Widget(await new_page(**PHONE))
    answer = await first.page.goto(f"{server.url}/c/{client}")
    assert "frame-ancestors https://shop.example" in answer.headers["content-security-policy"]
    await first.ask("my secret")
    await second.page.goto(f"{server.url}/c/{client.upper()}/")
    await second.ask("another")
    await expect(second.messages).to_have_count(2)
    await first.page.reload()
    await expect(first.messages).to_have_text(["my secret", "You said: my secret"])
    await expect(first.page.locator("body")).to_have_css("outline-width", "7px")
    await expect(first.page).to_have_title("Garden help")
    assert await second.violations() == []


async def test_a_client_without_anonymous_visitors_has_no_link(server, model):
    look = {"customStyles": "p {}"}
    closed = await server.client("openai", model.gateway_parameters(), look, allowAnonymous=False)
    for path in (closed, f"{closed}/custom.css", uuid.uuid4(), "nonsense"):
        async with server.http.get(f"{server.url}/c/{path}") as answer:
            assert answer.status == 404
            assert "Garden help" not in await answer.text()


async def test_admin_shows_the_link_with_its_code_and_warns_of_the_talk_url(
    server, client, page, log_in
):
    await log_in(server)
    await page.goto(f"{server.url}/admin/chatweb_clients/chatclient/{client}/change/")
    link, section = f"{server.url}/c/{client}", page.locator(".chatweb-link")
    await page.get_by_text("Public link and QR code").click()
    await expect(section.locator("code")).to_have_text(link)
    await expect(section).to_contain_text("Do not share the address that “Open chat” gives you")
    assert await section.get_by_role("img").evaluate("image => image.naturalWidth") > 100
    wanted = io.BytesIO()
    segno.make_qr(link, error="m").save(wanted, "png", scale=24)
    address = await section.get_by_role("link", name="PNG").get_attribute("href")
    assert b64decode(address.partition(",")[2]) == wanted.getvalue()

    await server.change_client(client, allowAnonymous=False)
    await page.reload()
    await expect(section).to_contain_text("Allow anonymous visitors to get a link")
    await expect(section.locator("code, img")).to_have_count(0)
