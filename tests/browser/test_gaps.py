import pytest
from playwright.async_api import expect

from tests.knowledge.shop import shop
from tests.support.browser import DESKTOP, PHONE, Widget


async def looks_right(page):
    for device, scheme in ((PHONE, "dark"), (DESKTOP, "light")):
        await page.set_viewport_size(device["viewport"])
        await page.emulate_media(color_scheme=scheme)
        assert await Widget(page).violations() == []
        assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth")


async def test_an_owner_answers_a_missed_question_and_sees_its_check_break(server, page, log_in):
    collection = await shop(server)
    parameters = {"knowledgeCollectionId": collection}
    client = await server.client("knowledge", parameters, {"allowFeedback": True}, history="review")
    for question in ("Do you sell gift vouchers?", "gift vouchers", "How much is delivery?"):
        visitor = await server.visit((await server.session(client))["accessKey"])
        await visitor.say(question)
    reply = visitor.messages[-1]["id"]
    await visitor.request("feedback", messageId=reply, thumb="down", comment="And to Norway?")
    await log_in(server)
    await page.goto(f"{server.url}/admin/questions/?client={client}")
    await expect(page.locator("article h2")).to_have_count(2)
    await looks_right(page)
    await page.get_by_role("link", name="Write the answer").first.click()
    await page.get_by_label("Answer", exact=True).fill("Yes, gift vouchers start at 10 euros.")
    await looks_right(page)
    await page.get_by_role("button", name="Save the answer").click()
    await expect(page.locator("article h2")).to_have_text(["How much is delivery?"])
    await visitor.say("gift vouchers")
    assert "10 euros" in visitor.texts("bot")[-1]

    await page.get_by_role("link", name="See its checks").click()
    checks = page.locator("#chatweb-checks")
    await expect(checks).to_contain_text("2 of 2 passing")
    documents = f"collections/{collection}/documents"
    await server.api(
        "POST",
        documents,
        {
            "name": "Questions and answers",
            "text": "## Gift vouchers for staff\n\nAsk your manager.",
        },
    )
    await page.reload()
    await expect(checks).to_contain_text("2 broken")
    await expect(checks).to_contain_text("Ask your manager.")
    await looks_right(page)


@pytest.mark.parametrize("history", ["private", "none"])
async def test_without_review_no_words_are_on_the_page_or_on_disk(server, page, log_in, history):
    parameters = {"knowledgeCollectionId": await shop(server)}
    visitor = await server.chat(
        "knowledge", parameters, look={"allowFeedback": True}, history=history
    )
    await visitor.say("Is there a quokkaport?")
    reply = visitor.messages[-1]["id"]
    await visitor.request("feedback", messageId=reply, thumb="down", comment="No quokkaport!")
    await log_in(server)
    await page.goto(f"{server.url}/admin/questions/?client={visitor.client}")
    await expect(page.get_by_role("heading", name="Why there are only numbers")).to_be_visible()
    assert "quokka" not in await page.content()
    if history == "private":
        await looks_right(page)
    files = [path for path in server.data_dir.rglob("*") if path.is_file()]
    assert any(b"How much is delivery" in path.read_bytes() for path in files)
    assert not any(b"quokka" in path.read_bytes() for path in files)
    copies = f"Line.objects.filter(case__client='{visitor.client}').count()"
    assert (
        await server.shell(f"from chatweb.conversations.models import Line; print({copies})") == "0"
    )
