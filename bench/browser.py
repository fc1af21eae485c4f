"""The widget in Chromium: its bytes and start-up beside Deep Chat's, and long streams."""

import gzip
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

from tests.support.browser import PHONE, Site, Traffic, Widget

from .contenders import HERE, Chatweb
from .load import Figures

DEEP_CHAT = "deep-chat@2.4.2"
# Lighthouse's slow 4G and mid-range phone.
NETWORK = {
    "offline": False,
    "latency": 150,
    "downloadThroughput": 200_000,
    "uploadThroughput": 93_750,
}
CPU_SLOWDOWN = 4
OPENINGS = 3

TIME_TO_COMPOSER = """(selector) => new Promise((resolve) => {
    const began = performance.now();
    const root = () => document.querySelector("chatweb-chat, deep-chat")?.shadowRoot;
    (root()?.querySelector(".launcher") ?? document.querySelector("button")).click();
    const look = () => root()?.querySelector(selector)?.offsetHeight
        ? resolve(performance.now() - began) : requestAnimationFrame(look);
    look();
})"""


def deep_chat_bundle() -> bytes:
    folder = HERE / ".peers" / "deep-chat"
    bundle = folder / "node_modules/deep-chat/dist/deepChat.bundle.js"
    if not bundle.exists():
        npm = Path(sys.executable).with_name("npm")
        subprocess.run(
            [npm, "i", "--silent", "--ignore-scripts", "--prefix", folder, DEEP_CHAT], check=True
        )
    return bundle.read_bytes()


def _brotli(data: bytes) -> bytes:
    """As widget/build.ts does it."""
    script = "process.stdout.write(zlib.brotliCompressSync(fs.readFileSync(0)))"
    node = Path(sys.executable).with_name("node")
    return subprocess.check_output([node, "-e", script], input=data)


def _tag(server: Chatweb) -> str:
    client = server.seeded["model"]["client"]
    return (
        f'<script src="http://127.0.0.1:{server.port}/widget.js" data-client="{client}"></script>'
    )


async def start_up(browser: Any, server: Chatweb) -> dict[str, Figures]:
    """Deep Chat has no launcher; like our chat, its bundle is fetched at the click.

    Both get Brotli, and then both get gzip, which is all that browsers accept on plain HTTP.
    """
    figures: dict[str, Figures] = {"chatweb": {}, "Deep Chat": {}}
    load = (
        "import('/deep.js').then(() => document.body.append(document.createElement('deep-chat')))"
    )
    async with Site() as site:
        pages = {
            "chatweb": (site.page(_tag(server)), ".box"),
            "Deep Chat": (site.page(f'<button onclick="{load}">Chat</button>'), "#text-input"),
        }
        for encoding, pack, suffix in (("br", _brotli, ""), ("gzip", gzip.compress, "_gzip")):
            site.files["deep.js"] = {
                "body": pack(deep_chat_bundle()),
                "content_type": "text/javascript",
                "headers": {"Content-Encoding": encoding},
            }
            # The first round is left out, or whoever goes first would pay for starting the browser.
            _, *rounds = [
                {name: await _start_up(browser, *page, encoding) for name, page in pages.items()}
                for _ in range(1 + OPENINGS)
            ]
            for name, measured in rounds[0].items():
                for figure in measured:
                    values = (round[name][figure] for round in rounds)
                    figures[name][figure + suffix] = statistics.median(values)
    return figures


async def _start_up(browser: Any, url: str, composer: str, encoding: str) -> Figures:
    """The click comes alone, without the hover or the touch that would give us a head start."""
    async with await browser.new_context(**PHONE) as context:
        page = await context.new_page()
        tools = await context.new_cdp_session(page)
        await tools.send("Network.enable")
        await page.set_extra_http_headers({"Accept-Encoding": f"{encoding}, gzip"})
        traffic = Traffic(page, lambda url: ".js" in url or "/talk/" in url)
        await page.goto(url, wait_until="networkidle")
        closed = await traffic.bytes()
        await tools.send("Network.emulateNetworkConditions", NETWORK)
        await tools.send("Emulation.setCPUThrottlingRate", {"rate": CPU_SLOWDOWN})
        waited = await page.evaluate(TIME_TO_COMPOSER, composer)
        # Long enough for all that follows the composer: the session, and the code for Markdown.
        await page.wait_for_timeout(1500)
        return {
            "kb_closed": closed / 1000,
            "kb_open": await traffic.bytes() / 1000,
            "kb_headers": await traffic.bytes(headers=True) / 1000,
            "composer": waited,
        }


SECTION = (
    "## Part\n\nSome **bold** words, a [link](https://a.example) and `code`, and then a sentence "
    "that goes on for a little while longer.\n\n- One item\n- Another item\n\n"
    "| a | b |\n|---|---|\n| 1 | 2 |\n\n```python\nprint('hello', 1)\n```\n\n"
)
REPLIES = {
    "mixed": SECTION * 180,
    "list": "- An item with **bold** words in it, and more\n" * 900,
    "code": "```python\n" + "print('a line of code', 12345)\n" * 1300 + "```",
}
FEED = """async ([text, history]) => {
    const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));
    const frame = (data) => window.socket.onmessage({ data: JSON.stringify(data) });
    const time = new Date().toISOString();
    const message = (id, role, text) => ({ id, role, time, blocks: [{ type: "text", format: "markdown", text }] });
    const messages = Array.from({ length: 500 }, (_, n) => message(`m${n}`, n % 2 ? "bot" : "user", history));
    frame({ type: "snapshot", cursor: "e:0", state: {}, messages });
    await pause(1000);
    let longest = 0;
    new PerformanceObserver((list) => {
        for (const task of list.getEntries()) longest = Math.max(longest, task.duration);
    }).observe({ type: "longtask" });
    frame({ type: "message.start", message: { ...message("r", "bot", ""), status: "streaming" } });
    for (let at = 0; at < text.length; at += 160) {
        frame({ type: "message.delta", messageId: "r", index: 0, text: text.slice(at, at + 160) });
        await pause(20);
    }
    frame({ type: "message.end", messageId: "r", status: "ok" });
    await pause(1500);
    return longest;
}"""


async def long_streams(browser: Any, server: Chatweb) -> Figures:
    """The longest task over 50 ms, or 0, while 10,000 tokens stream after 500 messages."""
    figures = {}
    async with Site() as site:
        for shape, text in REPLIES.items():
            async with await browser.new_context() as context:
                page = await context.new_page()
                await page.add_init_script(
                    "WebSocket = class extends WebSocket { constructor(url) { super(url); window.socket = this } }"
                )
                await page.goto(site.page(_tag(server)))
                await Widget(page).open()
                await page.wait_for_function("window.socket?.readyState === 1")
                await page.wait_for_timeout(300)
                figures[f"task_{shape}"] = await page.evaluate(FEED, [text, SECTION])
    return figures
