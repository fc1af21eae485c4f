"""python -m tests.screenshots remakes the README's picture. With a folder, it fills that with
every block in both themes and sizes, and the admin's pages, to be looked over."""

import asyncio
import re
import sys
import tempfile
from pathlib import Path

from chatweb import paths
from tests.support.browser import DESKTOP, PHONE, Widget, chromium
from tests.support.server import Server

TOURS = {
    "openai": ["Reason, then give the tour"],
    "boost": ["I agree", "maps", "cards", "media", "human"],
    "indigo": ["carousel", "media", "contact"],
    "flow": ["media", "cards", "list", "person"],
    "plugix": ["stock", "orders", "rewrite"],
}


async def tour(browser, server, folder, vendor):
    page = await browser.new_page(**DESKTOP)
    await page.goto(f"{server.url}/demo/{vendor}/")
    widget = await Widget(page).open()
    for step in TOURS[vendor]:
        await (widget.press(step) if step == "I agree" else widget.send(step))
        await page.wait_for_timeout(1200)
    await page.wait_for_timeout(5000)
    await page.add_style_tag(content="chatweb-chat { --chatweb-height: 9000px }")
    height = await page.locator(".column").evaluate("column => column.scrollHeight") + 400
    for width in (1280, 360):
        await page.set_viewport_size({"width": width, "height": height})
        for theme in ("light", "dark"):
            await page.emulate_media(color_scheme=theme)
            await page.wait_for_timeout(300)
            await widget.panel.screenshot(path=folder / f"{vendor}-{width}-{theme}.png")
    await page.close()


async def admin(browser, server, folder):
    page = await browser.new_page(**DESKTOP)
    await page.goto(f"{server.url}/admin/")
    await page.get_by_label("Username").fill("admin")
    await page.get_by_label("Password").fill(re.search(r"Password: +(\S+)", server.log)[1])
    await page.get_by_role("button", name="Log in").click()
    await page.get_by_role("button", name="Log out").wait_for()
    for name, link in (
        ("clients/chatclient", "Model"),
        ("clients/gateway", "boost"),
        ("knowledge/collection", "manual"),
    ):
        await page.goto(f"{server.url}/admin/chatweb_{name}/")
        await page.locator("#result_list").get_by_role("link", name=link).click()
        for size in (PHONE, DESKTOP):
            await page.set_viewport_size(size["viewport"])
            await page.wait_for_timeout(800)
            file = f"admin-{name.split('/')[1]}-{size['viewport']['width']}.png"
            await page.screenshot(path=folder / file, full_page=True)


async def main(folder):
    with tempfile.TemporaryDirectory() as scratch:
        server = Server(Path(scratch, "data"))
        server.port = 0 if folder else 8000
        await server.start("-m", "chatweb", "demo")
        try:
            async with chromium() as browser:
                if folder:
                    await asyncio.gather(
                        *(tour(browser, server, folder, vendor) for vendor in TOURS)
                    )
                    return await admin(browser, server, folder)
                page = await browser.new_page(viewport={"width": 1280, "height": 720})
                await page.goto(f"{server.url}/demo/")
                widget = await Widget(page).open()
                await widget.ask("How do I create an API key?", "Sources")
                await page.wait_for_timeout(500)
                await page.screenshot(path=paths.DOCS / "screenshot.png")
        finally:
            await server.close()


asyncio.run(main(Path(sys.argv[1]) if sys.argv[1:] else None))
