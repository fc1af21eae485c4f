import pytest

from tests.support.browser import Widget


@pytest.mark.parametrize("allowed", [True, False])
async def test_the_bot_learns_the_page_of_each_message_only_where_allowed(
    embed, page, model, allowed
):
    sent = []
    page.on("websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(frame)))
    widget = await embed(look={"allowPageContext": allowed}, on=page)
    await page.evaluate("history.pushState(null, '', '/roses?token=s3cret#s3cret')")
    await page.evaluate("document.title = 'Red climbers'")
    await widget.send("in stock?")
    await widget.shows("You said")
    asked = str(model.received[-1])
    assert ("/roses" in asked, "Red climbers" in asked) == (allowed, allowed)
    assert any("/roses" in frame for frame in sent) == allowed
    assert not any("s3cret" in frame for frame in sent)


async def test_the_talk_page_keeps_its_address_to_itself(server, model, page):
    client = await server.client("openai", model.gateway_parameters(), {"allowPageContext": True})
    session = await server.session(client)
    await page.goto(session["talkUrl"])
    await Widget(page).ask("hello")
    assert session["accessKey"] not in str(model.received[-1])
