"""python -m tests.screenshots remakes the manual's pictures. With a folder, it fills that with
every block in both themes and sizes, and each page of the admin, to be looked over. A regular
expression after the folder leaves only the admin's pages whose names it finds."""

import asyncio
import re
import sys
import tempfile
from pathlib import Path

from chatweb.sandbox.standins.server import Sandbox
from tests.manual.pictures import walk_through
from tests.support import admin_tour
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


async def admin(browser, scratch, folder, wanted):
    server = Server(Path(scratch, "admin"))
    page = await browser.new_page(**DESKTOP)
    async with Sandbox().running() as sandbox:
        try:
            stops = await admin_tour.prepare(server, sandbox)
            stops = [stop for stop in stops if re.search(wanted, stop.name)]
            async for name in admin_tour.tour(page, server, stops):
                if re.search(wanted, name):
                    await picture(page, folder, f"admin-{name}")
        finally:
            await server.close()


async def picture(page, folder, name):
    for device in (PHONE, DESKTOP):
        await page.set_viewport_size(size := device["viewport"])
        # A window as tall as the page keeps its fixed bars at the edge.
        height = await page.evaluate("document.documentElement.scrollHeight")
        await page.set_viewport_size(size | {"height": height})
        for theme in ("light", "dark"):
            await page.emulate_media(color_scheme=theme)
            file = folder / f"{name}-{size['width']}-{theme}.png"
            await page.screenshot(path=file, animations="disabled")


async def demo(browser, scratch, folder):
    server = Server(Path(scratch, "data"))
    await server.start("-m", "chatweb", "demo")
    try:
        await asyncio.gather(*(tour(browser, server, folder, vendor) for vendor in TOURS))
    finally:
        await server.close()


async def main(folder=None, wanted=""):
    with tempfile.TemporaryDirectory() as scratch:
        async with chromium() as browser:
            if not folder:
                await walk_through(browser, Path(scratch, "shop"))
                return
            if not wanted:
                await demo(browser, scratch, Path(folder))
            await admin(browser, scratch, Path(folder), wanted)


asyncio.run(main(*sys.argv[1:]))
