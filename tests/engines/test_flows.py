"""The main flows. Whatever asks for `embed` runs in both Firefox and WebKit."""

import asyncio
import base64
import io

from PIL import Image

from tests.support import documents
from tests.support.model import held, says
from tests.support.waiting import eventually

from .chat import ENTER, MESSAGES, PATIENCE
from .proxies import NoSockets

FOCUSED = "(element) => element === element.getRootNode().activeElement"
VALUE = "(box) => box.value"
COLOUR = "(element) => getComputedStyle(element).color"
FIRST_PIXEL = "(canvas) => [...canvas.getContext('2d').getImageData(0, 0, 1, 1).data]"
TEAL = [0, 128, 128, 255]

REST_OF_THE_PLANS = """ld** and [a link](https://shop.invalid/plans).

1. Choose
2. Pay

| Plan | Price |
|---|---:|
| Team | €60 |

```python
def greet():
    return "Hello"
```
"""


async def test_open_send_and_close(embed):
    chat = await embed()
    await chat.expect("[part~=input]", [True], FOCUSED)
    await chat.type("Hello" + ENTER)
    await chat.shows("Hello", "You said: Hello")
    await chat.settled()
    await chat.type("Again")
    await chat.click("[part~=send]")
    await chat.shows("Hello", "You said: Hello", "Again", "You said: Again")
    await chat.expect("[part~=input]", [""], VALUE)
    await chat.click(".panel [aria-label='Close chat']")
    await chat.expect("dialog.panel", [False], "(panel) => panel.checkVisibility()")
    await chat.click("[part~=launcher]")
    await chat.shows("Hello", "You said: Hello", "Again", "You said: Again")


async def test_markdown_is_drawn_as_it_streams(embed, model):
    gate = asyncio.Event()
    model.script = says("## Plans\n\n", "This is **bo", gate, *REST_OF_THE_PLANS)
    chat = await embed()
    await chat.send("Plans")
    await chat.expect("[data-streaming] strong", ["bo"])
    gate.set()
    await chat.settled()
    await chat.expect(f"{MESSAGES} :is(h1, h2, h3, h4, h5, h6)", ["Plans"])
    await chat.expect(f"{MESSAGES} strong", ["bold"])
    await chat.expect(f"{MESSAGES} a", ["https://shop.invalid/plans"], "(link) => link.href")
    await chat.expect(f"{MESSAGES} ol li", ["Choose", "Pay"])
    await chat.expect(f"{MESSAGES} td", ["Team", "€60"])
    await chat.expect(f"{MESSAGES} pre", ['def greet():\n    return "Hello"'])
    await chat.expect(f"{MESSAGES} pre span", lambda colours: len(set(colours)) > 1, COLOUR)


async def reload_in_mid_reply(chat, model):
    gate = held(model)
    await chat.send("Go")
    await chat.shows("Go", "First half,")
    await chat.type("A draft")
    await chat.expect("[part~=input]", ["A draft"], VALUE)
    await chat.driver.reload()
    await chat.shows("Go", "First half,")
    gate.set()
    await chat.shows("Go", "First half, second half.")
    await chat.settled()
    await chat.expect("[part~=input]", ["A draft"], VALUE)
    assert len(model.received) == 1


async def test_a_reload_in_mid_reply_loses_nothing(embed, server, model):
    # Without the fallback, which would hide sockets that do not work.
    sockets = server.url.replace("http", "ws")
    allowed = f"{sockets} {server.url}/talk/v1/config {server.url}/talk/v1/sessions"
    chat = await embed(headers={"Content-Security-Policy": f"connect-src {allowed}"})
    await reload_in_mid_reply(chat, model)


async def test_an_upload_reaches_the_model_and_shows(embed, model, tmp_path):
    path = tmp_path / "blåbær.png"
    path.write_bytes(documents.picture())
    chat = await embed(look={"inputModes": ["Image"]})
    await chat.attach(path)
    await chat.expect(".chip:not(:has(progress))", ["blåbær.png"])
    await chat.expect("progress", [])
    await chat.send("Look")
    await chat.expect(MESSAGES, lambda texts: texts[1:] == ["You said: [image_url] Look"])
    await chat.expect("[part~=attachment] canvas", [TEAL], FIRST_PIXEL)
    sent = model.received[0]["messages"][-1]["content"][0]["image_url"]["url"]
    picture = Image.open(io.BytesIO(base64.b64decode(sent.partition(",")[2])))
    assert list(picture.convert("RGBA").getpixel((0, 0))) == TEAL


async def test_behind_a_proxy_that_refuses_sockets_it_streams_over_http(embed, server, model):
    async with NoSockets(server) as proxy:
        await reload_in_mid_reply(await embed(via=proxy), model)
        assert set(proxy.refused) == {"/ws/v1/chat"}


async def test_under_a_policy_that_forbids_sockets_it_streams_over_http(embed, server, model):
    chat = await embed(headers={"Content-Security-Policy": f"connect-src {server.url}/talk/"})
    held(model)
    await chat.send("Go")
    await chat.shows("Go", "First half,")
    await chat.click(".stop")
    await chat.settled()
    await eventually(lambda: model.abandoned_streams, PATIENCE)
