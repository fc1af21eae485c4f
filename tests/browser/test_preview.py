"""The preview on the client's page."""

import io
import re

from PIL import Image
from playwright.async_api import expect

from tests.support.browser import Widget


async def test_it_chats_explains_and_follows_the_form(server, page, log_in):
    collection = (await server.api("POST", "collections", {"name": "Garden"}))["id"]
    document = {"name": "Ferns", "text": "# Do ferns like shade?\n\nYes, `<b>deep</b>` shade."}
    await server.api("POST", f"collections/{collection}/documents", document)
    client = await server.client(
        "knowledge",
        {"knowledgeCollectionId": collection},
        {"allowedFrameOrigins": ["https://shop.example"]},
        allowAnonymous=False,
    )
    await log_in(server)
    await page.goto(f"{server.url}/admin/chatweb_clients/chatclient/{client}/change/")
    chat, notes = Widget(page, page.locator("aside")), page.locator(".message .explanation")
    await chat.ask("Do ferns like shade?", "What happened: 1 passage")
    await notes.locator("summary").click()
    await expect(notes).to_contain_text("<b>deep</b>")
    await expect(notes).to_contain_text("Score 100%")
    address = await notes.get_by_role("link", name="Ferns").get_attribute("href")
    assert "like shade" in await (await page.request.get(server.url + address)).text()
    await chat.ask("Who won the cup?", "What happened: no answer found")
    await expect(notes.last).to_contain_text("Add the answer to “Garden”")

    await page.locator("#id_name").fill("Not saved")
    await expect(chat.root.locator("#title")).to_have_text("Not saved")
    await expect(notes).to_have_count(2)
    await chat.press("Start over")
    await expect(chat.messages).to_have_count(0)
    await chat.ask("Do ferns like shade?", "What happened: 1 passage")

    Image.new("RGB", (900, 300), "green").save(file := io.BytesIO(), "PNG")
    logo = {"name": "logo.png", "mimeType": "image/png", "buffer": file.getvalue()}
    await page.get_by_label("Logo:", exact=True).set_input_files(logo)
    shown = chat.root.locator(".header img")
    await expect(shown).to_have_css("content", re.compile("blob:"))
    await page.get_by_role("button", name="Save and continue editing").click()
    await expect(shown).to_have_js_property("naturalWidth", 576)
    await expect(notes).to_have_count(1)
