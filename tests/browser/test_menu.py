import pytest
from playwright.async_api import expect

from tests.support.browser import DESKTOP, PHONE


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
async def test_clearing_is_in_the_menu_and_asks_first(embed, device):
    widget = await embed(device=device)
    await widget.ask("keep me")
    await expect(widget.button("Clear conversation")).to_have_count(0)
    await widget.press("More options")
    await expect(widget.button("Clear conversation")).to_be_visible()
    assert await widget.violations() == []
    await widget.button("Clear conversation").dblclick()
    await expect(widget.root.get_by_role("alertdialog")).to_contain_text("cannot be undone")
    assert await widget.violations() == []
    await widget.press("Cancel")
    await widget.ask("and me")
    await expect(widget.messages).to_have_count(4)
    await widget.clear()
    await expect(widget.messages).to_have_count(0)


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
async def test_the_menu_works_by_keyboard_and_escape_leaves_the_chat_open(embed, device):
    widget = await embed(device=device)
    await widget.ask("hello")
    keys, opener = widget.page.keyboard, widget.button("More options")
    await opener.press("Enter")
    await expect(widget.button("Download transcript")).to_be_focused()
    await keys.press("ArrowUp")
    await keys.press("Enter")
    await expect(widget.button("Cancel")).to_be_focused()
    await keys.press("Escape")
    await expect(opener).to_be_focused()
    await expect(opener).to_have_attribute("aria-expanded", "false")
    await expect(widget.messages).to_have_count(2)

    await keys.press("Enter")
    await expect(widget.button("Clear conversation")).to_be_visible()
    await widget.box.click()
    await expect(widget.button("Clear conversation")).to_have_count(0)
    await expect(widget.box).to_be_focused()
