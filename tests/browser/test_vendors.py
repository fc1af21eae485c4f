"""A conversation with each vendor, through every block, with axe-core looking on."""

import re

import pytest
from playwright.async_api import expect

from tests.support.browser import PHONE
from tests.support.waiting import eventually


@pytest.fixture(
    params=[PHONE | {"color_scheme": "dark"}, {"color_scheme": "light"}],
    ids=["phone-dark", "desktop-light"],
)
def device(request):
    return request.param


async def is_accessible(widget):
    await widget.settled()
    # axe measures contrast only for what is in view.
    size = widget.page.viewport_size
    await widget.page.add_style_tag(content="chatweb-chat { --chatweb-height: 9000px }")
    await widget.page.set_viewport_size({**size, "height": 6000})
    assert await widget.violations() == []
    await widget.page.set_viewport_size(size)
    assert await widget.log.evaluate("log => log.scrollWidth - log.clientWidth") == 0


async def loaded(pictures):
    await pictures.last.scroll_into_view_if_needed()
    await eventually(lambda: pictures.last.evaluate("picture => picture.naturalWidth"))


async def test_a_model(embed, device):
    look = {
        "suggestionButtons": [{"label": "Tour", "prompt": "Reason, then the tour"}],
        "debug": True,
    }
    widget = await embed(
        device=device, look=look | {"inputModes": ["Image", "Audio"], "allowThinking": True}
    )
    await widget.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    await is_accessible(widget)
    await widget.press("Tour")
    await widget.shows("unless the owner allows")
    await expect(widget.log.locator(".t-kwd").first).to_have_text("def")
    await expect(widget.log.get_by_role("cell", name="€60")).to_be_attached()
    await widget.press("Copy")
    assert (await widget.page.evaluate("navigator.clipboard.readText()")).startswith("def greet(")
    await widget.log.get_by_text("Reasoning", exact=True).click()
    await expect(widget.log.get_by_text("wants to see reasoning")).to_be_visible()
    await is_accessible(widget)
    await expect(widget.root.locator(".controls > *")).to_have_count(0)
    await widget.press("Close chat")
    assert await widget.violations() == []


async def test_boost(embed, device, sandbox):
    boost = sandbox.boost
    boost.agent_answers = False
    widget = await embed("boost", {"pollSeconds": 0.1}, device)
    page, requests = widget.page, []
    page.on("request", lambda request: requests.append(request.url))
    await page.evaluate("window.heard = []; chatweb.on('page', (event) => heard.push(event)); 0")
    await expect(widget.box).to_be_disabled()
    await is_accessible(widget)
    await widget.press("I agree")
    await widget.shows("stand-in for boost.ai")
    await expect(widget.button("No thanks")).to_be_disabled()
    await expect(page.get_by_role("link", name="Privacy policy")).to_have_attribute(
        "href", re.compile("terms")
    )
    await widget.send("x" * 111)
    await expect(page.locator(".counter")).to_have_text("111/110")

    await widget.ask("maps", "Parliament – Opera House")
    await expect(page.get_by_role("link", name="Directions")).to_have_attribute(
        "href", re.compile("59.913,10.74;")
    )
    await widget.ask("cards", "Travel insurance")
    await widget.press("Next")
    await expect(widget.button("Previous")).to_be_enabled()
    await widget.press("Choose Family")
    await widget.shows("Action 903 ran.")
    assert await page.evaluate("heard") == [{"name": "plansShown", "detail": {"count": 3}}]
    await widget.press("Helpful")
    await expect(widget.button("Helpful").last).to_have_attribute("aria-pressed", "true")
    await widget.ask("media", "Play on YouTube")
    await loaded(page.get_by_alt_text("A fjord"))

    await widget.send("human")
    await expect(page.get_by_text("Waiting for a person")).to_be_visible()
    [chat] = boost.chats.values()
    chat.agent_typing = True
    await expect(page.get_by_role("img", name="Typing")).to_be_visible()
    boost.agent_says(chat, "A person here.")
    await widget.shows("A person here.")
    await loaded(page.locator(".agent .avatar"))
    await is_accessible(widget)

    assert not [url for url in requests if "youtube" in url]
    await page.route(
        "https://www.youtube-nocookie.com/**", lambda route: route.fulfill(body="player")
    )
    await widget.press("Play on YouTube")
    await expect(page.locator("iframe")).to_have_attribute(
        "src", re.compile("nocookie.com/embed/aqz-KE-bpKQ")
    )
    await page.locator("iframe").evaluate("frame => frame.remove()")
    await widget.press("Back to the bot")
    await widget.shows("back with the bot")
    async with page.expect_download() as download:
        await widget.press("Download transcript")
    assert "A person here." in (await (await download.value).path()).read_text()
    await widget.press("End chat")
    await widget.press("Good")
    await page.get_by_label("Comment").fill("Lovely")
    await is_accessible(widget)
    await widget.press("Submit")
    await widget.shows("Thanks for your feedback.")
    await eventually(lambda: boost.received[-1].get("value") == {"rating": 1, "text": "Lovely"})
    await widget.press("Start a new chat")
    await expect(widget.messages).to_have_count(1)


async def test_indigo(embed, device, sandbox):
    sandbox.indigo.pace = 0.03
    widget = await embed("indigo", device=device)
    await widget.ask("two words", "You said two words, and this is generated live.")
    await expect(widget.messages.last.locator("b")).to_have_text("two words")
    await widget.button("Carousel").last.press("Enter")
    await widget.press("Choose Home")
    await widget.shows("You said pick_Home")
    await widget.ask("media", "Both come from the sandbox.")
    await widget.log.locator("video").evaluate(
        "video => { video.muted = true; return video.play() }"
    )
    await widget.press("Contact")
    await expect(widget.log.get_by_role("link", name="Call us")).to_have_attribute(
        "href", "tel:+390200000000"
    )
    await is_accessible(widget)


async def test_flow(embed, device):
    widget = await embed("flow", device=device)
    await widget.press("Media")
    await widget.shows("Our shop")
    await loaded(widget.log.get_by_alt_text("A tea garden"))
    await widget.log.locator("audio").evaluate("audio => audio.play()")
    await expect(widget.log.get_by_role("link", name="Terms of sale")).to_be_attached()
    await widget.ask("cards", "Buttons do many things.")
    await widget.log.get_by_role("button", name="Earl Grey Loose leaf").click()
    await widget.shows("You said: about")
    async with widget.page.context.expect_page() as opened:
        await widget.log.get_by_role("link", name="Open the terms").click()
    await (await opened.value).close()
    await widget.shows("The event TERMS_OPENED ran.")
    await widget.ask("list", "Open the order form")
    await widget.press("See all")
    await widget.shows("The flow flow-all ran.")
    await widget.ask("person", "a person here")
    await expect(widget.log.locator(".agent .speaker")).to_have_text("Support")
    await is_accessible(widget)


async def test_plugix(embed, device, sandbox):
    widget = await embed("plugix", {"stream": True}, device, history="review")
    await expect(widget.root.get_by_text("Staff may read this chat.")).to_be_visible()
    await widget.ask("stock", "get_productsDone")
    await widget.ask("orders", "get_ordersFailed")
    await widget.ask("rewrite", "This needs your approval")
    await is_accessible(widget)
    await widget.button("Confirm").dblclick()
    await widget.shows("three descriptions were saved")
    await expect(widget.button("Cancel")).to_be_disabled()
    assert sandbox.plugix.saves == 1

    sandbox.plugix.failures.append((500, {"code": "AI_ERROR"}))
    await widget.ask("again", "The assistant cannot be reached right now.")
    await is_accessible(widget)
    await widget.press("Retry")
    await widget.shows("You said: again")
