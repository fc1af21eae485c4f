import pytest
from playwright.async_api import expect

from tests.support.browser import DESKTOP
from tests.support.model import says

FEEDBACK = {"allowFeedback": True}


async def test_a_thumb_may_be_followed_by_a_comment(embed, new_page):
    page, sent = await new_page(), []
    page.on("websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(frame)))
    widget = await embed(look=FEEDBACK, on=page)
    await widget.ask("roses")
    await widget.press("Not helpful")
    await expect(widget.button("Not helpful")).to_have_attribute("aria-pressed", "true")
    await widget.root.get_by_label("Comment (optional)").fill("I asked for tulips")
    assert await widget.violations() == []
    await widget.press("Submit")
    await widget.shows("Thanks for your feedback.")
    await expect(widget.button("Not helpful")).to_be_focused()
    await widget.ask("more")
    assert sum('"thumb":"down","comment":"I asked for tulips"' in frame for frame in sent) == 1
    await page.reload()
    await expect(widget.button("Not helpful").first).to_have_attribute("aria-pressed", "true")
    await widget.button("Not helpful").first.click()
    await expect(widget.button("Not helpful").first).to_have_attribute("aria-pressed", "false")
    await expect(widget.root.get_by_label("Comment (optional)")).to_have_count(0)


@pytest.mark.parametrize("clipboard", [True, False], ids=["https", "plain http"])
async def test_a_reply_is_copied_as_it_was_written(embed, model, clipboard):
    model.script = says("Take **two**\n\n- a day")
    device = DESKTOP | {"permissions": ["clipboard-read", "clipboard-write"]}
    widget = await embed(look=FEEDBACK, device=device)
    await widget.ask("dose?", "a day")
    if not clipboard:
        await widget.page.evaluate("navigator.clipboard.writeText = undefined")
    await widget.press("Copy")
    await widget.shows("Copied")
    assert await widget.page.evaluate("navigator.clipboard.readText()") == "Take **two**\n\n- a day"


async def test_only_the_last_reply_can_be_asked_for_again(embed, model):
    widget = await embed(look=FEEDBACK)
    await widget.ask("one")
    await widget.ask("two")
    await expect(widget.button("Ask again")).to_have_count(1)
    model.script = says("Another answer")
    await widget.press("Ask again")
    await expect(widget.messages).to_have_text(
        ["one", "You said: one", "two", "You said: two", "Another answer"]
    )
    await expect(widget.button("Ask again")).to_have_count(1)


async def test_without_the_switch_there_are_no_thumbs_but_a_transcript(embed):
    widget = await embed()
    await widget.ask("größe 42")
    await expect(widget.log.get_by_role("button")).to_have_count(0)
    async with widget.page.expect_download() as download:
        await widget.choose("Download transcript")
    assert "You said: größe 42" in (await (await download.value).path()).read_text()


async def test_a_comment_survives_a_reload_and_is_never_cut(embed):
    widget = await embed(look=FEEDBACK)
    await widget.ask("roses")
    await widget.press("Not helpful")
    await expect(widget.button("Not helpful")).to_have_attribute("aria-pressed", "true")
    comment = widget.root.get_by_label("Comment (optional)")
    await comment.fill("x" * 2001)
    await widget.page.reload()
    await widget.press("Submit")
    await widget.shows("Shorten it to about 2000")
    await expect(comment).to_have_value("x" * 2001)


async def test_a_reply_that_comes_outside_a_turn_can_be_asked_for_again(embed):
    widget = await embed("flow", look=FEEDBACK)
    await widget.ask("roses", "You said")
    await widget.press("Ask again")
    await expect(widget.messages.filter(has_text="You said")).to_have_count(2)
