import pytest
from playwright.async_api import expect

from tests.support.browser import DESKTOP, PHONE, Widget
from tests.support.model import held, says

SEVERAL = {"allowConversations": True}


async def show_list(widget):
    await widget.root.locator(".lister").click()
    return widget.root.locator(".conversations .entry bdi")


async def begin(widget):
    await show_list(widget)
    await widget.press("Start a new chat")
    await expect(widget.messages).to_have_count(0)


async def enter(widget, title):
    await (await show_list(widget)).filter(has_text=title).click()


@pytest.mark.parametrize("way", ["desktop", "phone", "without sockets"])
async def test_start_list_go_back_and_delete(embed, new_page, way):
    page = await new_page(**PHONE if way == "phone" else DESKTOP)
    if way == "without sockets":
        await page.add_init_script("delete window.WebSocket")
    widget = await embed(look=SEVERAL, on=page)
    await widget.ask("<i>roses</i>")
    await widget.box.fill("half a thought")
    await begin(widget)
    await expect(widget.box).to_have_value("")
    await widget.ask("tulips")
    await expect(widget.messages).to_have_count(2)

    await enter(widget, "roses")
    await expect(widget.box).to_have_value("half a thought")
    await page.reload()
    await expect(widget.messages.first).to_have_text("<i>roses</i>")
    titles = await show_list(widget)
    await expect(titles).to_have_text(["tulips", "<i>roses</i>"])
    assert await widget.violations() == []
    await widget.press("Delete: <i>roses</i>")
    assert await widget.violations() == []
    await widget.press("Cancel")
    await widget.press("Delete: <i>roses</i>")
    await widget.press("Delete")
    await expect(titles).to_have_text(["tulips"])
    await page.keyboard.press("Escape")
    await expect(widget.messages).to_have_text(["tulips", "You said: tulips"])
    await expect(widget.box).to_have_value("")


async def test_a_reply_to_a_conversation_that_was_left_is_marked_unread(embed, model):
    widget = await embed(look=SEVERAL)
    await widget.ask("roses")
    await begin(widget)
    gate = held(model)
    await widget.send("tulips")
    await widget.shows("First half")
    await enter(widget, "roses")
    await widget.shows("You said: roses")
    gate.set()
    await widget.press("Conversations. Unread: 1")
    entries = widget.root.locator(".entry")
    await expect(entries.filter(has_text="Unread")).to_contain_text("tulips")
    assert await widget.violations() == []
    await entries.filter(has_text="Unread").click()
    await widget.shows("second half.")
    await enter(widget, "roses")
    await widget.shows("You said: roses")
    await expect(widget.button("Conversations")).to_be_visible()


async def test_words_for_a_conversation_that_another_tab_deleted_go_into_no_other(embed):
    first = await embed(look=SEVERAL)
    await first.ask("roses")
    await begin(first)
    await first.ask("tulips")
    second = Widget(await first.page.context.new_page())
    await second.page.goto(first.page.url)
    await second.open()
    await second.shows("You said: tulips")

    await first.page.route("**/talk/v1/**", lambda route: route.abort())
    await first.page.evaluate("window.Socket = WebSocket; WebSocket = undefined")
    await first.page.evaluate("dispatchEvent(new Event('pagehide'))")
    await first.send("about the tulips")
    await show_list(second)
    await second.press("Delete: tulips")
    await second.press("Delete")
    await expect(second.root.locator(".entry")).to_have_count(1)
    await first.page.evaluate("WebSocket = Socket; dispatchEvent(new Event('online'))")
    await expect(first.box).to_have_value("about the tulips")
    await expect(first.messages).to_have_text(["roses", "You said: roses"])


async def test_without_the_switch_there_is_no_list(embed):
    widget = await embed()
    await widget.ask("roses")
    await expect(widget.button("Conversations")).to_have_count(0)


async def test_a_draft_under_a_greeting_is_not_lost(embed):
    widget = await embed("indigo", look=SEVERAL)
    await expect(widget.messages.first).to_be_visible()
    await widget.box.fill("half a thought")
    await show_list(widget)
    await widget.press("Start a new chat")
    await expect(widget.box).to_have_value("half a thought")


async def test_both_drafts_stay_when_another_tab_deletes_the_open_conversation(embed):
    first = await embed(look=SEVERAL)
    await first.ask("roses")
    await first.box.fill("red ones")
    await begin(first)
    await first.ask("tulips")
    await first.box.fill("yellow ones")
    second = Widget(await first.page.context.new_page())
    await second.page.goto(first.page.url)
    await show_list(await second.open())
    await second.press("Delete: tulips")
    await second.press("Delete")
    await expect(first.box).to_have_value("red ones\nyellow ones")
    await first.shows("You said: roses")


async def test_no_draft_outlives_a_reset(embed):
    widget = await embed(look=SEVERAL)
    await widget.ask("roses")
    await begin(widget)
    await widget.box.fill("private")
    await enter(widget, "roses")
    await widget.page.evaluate("chatweb.reset()")
    await widget.ask("tulips")
    await begin(widget)
    await expect(widget.box).to_have_value("")


async def test_each_conversation_keeps_its_place(embed, model):
    model.script = says("".join(f"Paragraph {number}.\n\n" for number in range(60)))
    widget = await embed(look=SEVERAL)
    await widget.ask("roses", "Paragraph 59")
    line = widget.log.get_by_text("Paragraph 20.")
    await line.scroll_into_view_if_needed()
    await widget.page.wait_for_function(
        "Object.keys(sessionStorage).some((k) => k.endsWith(':place'))"
    )
    await begin(widget)
    await widget.ask("tulips", "Paragraph 59")
    await enter(widget, "roses")
    await expect(widget.messages.first).to_have_text("roses")
    await expect(line).to_be_in_viewport()


async def test_a_conversation_that_cannot_be_fetched_does_not_look_empty(embed):
    widget = await embed(look=SEVERAL)
    await widget.ask("roses")
    await begin(widget)
    titles = await show_list(widget)
    await expect(titles).to_have_text(["roses"])
    await widget.page.context.set_offline(True)
    await titles.click()
    await expect(widget.panel).to_contain_text("Reconnecting")
    await expect(widget.root.locator(".welcome")).to_have_count(0)


async def test_a_limit_that_other_conversations_fill_says_to_delete_one(embed):
    widget = await embed(look=SEVERAL, limits={"maxMessages": 2})
    await widget.ask("roses")
    await widget.send("more")
    await expect(widget.panel).to_contain_text("This conversation is full.")
    await begin(widget)
    await widget.send("tulips")
    await expect(widget.panel).to_contain_text("Delete one to go on.")
