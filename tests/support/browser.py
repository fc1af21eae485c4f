"""Chromium, a site on another origin, and the widget as a visitor finds it."""

import contextlib
import os
import shutil
from pathlib import Path

from aiohttp import web
from playwright.async_api import async_playwright, expect

AXE = Path(__file__).parents[2] / "widget/node_modules/axe-core/axe.min.js"
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
DESKTOP = {"viewport": {"width": 1280, "height": 800}}

expect.set_options(timeout=15_000)


@contextlib.asynccontextmanager
async def chromium():
    names = (os.environ.get("CHATWEB_BROWSER", ""), "chromium", "google-chrome")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=next(filter(None, map(shutil.which, names)), None),
            # Nothing outside this machine is ever looked up or contacted.
            args=[
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
                "--use-fake-device-for-media-stream",
            ],
        )
        yield browser
        await browser.close()


class Site:
    """An owner's website. It is on `localhost`, and so a different site than chatweb."""

    def __init__(self):
        self.files = {}
        self.requested = []

    async def __aenter__(self):
        app = web.Application()
        app.router.add_get("/{path:.*}", self._serve)
        self._runner = web.AppRunner(app, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.origin = f"http://localhost:{self._runner.addresses[0][1]}"
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()

    def file(self, name, text, content_type, headers=None):
        self.files[name] = {"text": text, "content_type": content_type, "headers": headers}
        return f"{self.origin}/{name}"

    def page(self, body, head="", lang="en", headers=None):
        html = f"""<!doctype html><html lang="{lang}"><head><meta charset="utf-8"><title>Shop</title>
            <meta name="viewport" content="width=device-width, initial-scale=1">{head}</head>
            <body><main><h1>Garden shop</h1>{body}</main></body></html>"""
        return self.file(f"page-{len(self.files)}", html, "text/html", headers)

    async def _serve(self, request):
        self.requested.append(request.path)
        file = self.files.get(request.match_info["path"])
        return web.Response(**file) if file else web.Response(status=204)


def script_tag(server, **data):
    attributes = " ".join(
        f"data-{name.replace('_', '-')}='{value}'" for name, value in data.items()
    )
    return f'<script src="{server.url}/widget.js" {attributes} async></script>'


class Widget:
    def __init__(self, page, root=None):
        self.page = page
        self.root = root or page
        self.launcher = self.button("Open chat")
        self.box = self.root.get_by_role("textbox", name="Message")
        self.log = self.root.get_by_role("log", name="Conversation")
        self.panel = self.root.locator("dialog.panel")
        self.messages = self.root.locator(".message .blocks")

    def button(self, name):
        return self.root.get_by_role("button", name=name, exact=True)

    async def open(self):
        await self.launcher.click()
        await expect(self.box).to_be_visible()
        return self

    async def send(self, text):
        await self.box.fill(text)
        await self.box.press("Enter")

    async def press(self, label):
        await self.button(label).last.click()

    async def choose(self, label):
        await self.press("More options")
        await self.root.locator(".menu").get_by_role("button", name=label).click()

    async def clear(self):
        await self.choose("Clear conversation")
        await self.press("Delete")

    async def shows(self, text):
        await expect(self.log).to_contain_text(text)

    async def ask(self, text, answer=None):
        await self.send(text)
        await self.shows(answer or f"You said: {text}")
        await self.settled()

    async def settled(self):
        await expect(
            self.root.locator("[data-streaming], .typing, .stop, .rich:empty")
        ).to_have_count(0)

    async def violations(self):
        """What axe-core finds on the whole page."""
        if not await self.page.evaluate("'axe' in window"):
            await self.page.evaluate(AXE.read_text())
        return await self.page.evaluate("""async () => {
            const chats = [...document.querySelectorAll("chatweb-chat")];
            for (const motion of chats.flatMap((chat) => chat.shadowRoot.getAnimations())) motion.cancel();
            for (const motion of document.getAnimations()) if (motion instanceof CSSTransition) motion.finish();
            const rules = { "target-size": { enabled: true } };
            const { violations } = await axe.run({ rules, resultTypes: ["violations"] });
            return violations.flatMap((v) => v.nodes.map((n) => `${v.id}: ${n.html} ${n.failureSummary}`));
        }""")


class Traffic:
    """The HTTP responses that a page gets from now on, in bytes as they were sent."""

    def __init__(self, page, wanted):
        self.requests = []
        page.on("request", lambda request: wanted(request.url) and self.requests.append(request))

    async def bytes(self, headers=False):
        sizes = [await request.sizes() for request in self.requests]
        return sum(s["responseBodySize"] + headers * s["responseHeadersSize"] for s in sizes)
