"""The speech APIs are stand-ins: a browser under test has no voices and no recogniser."""

import pytest
from playwright.async_api import expect

from tests.support.model import says

VOICE = {"allowVoice": True}
SPEECH = """
    window.SpeechRecognition = class {
        start() { window.ear = this }
        stop() { this.onend() }
        abort() { this.aborted = true }
        hear(transcript) { this.onresult?.({ results: [[{ transcript }]] }) }
    };
    window.said = [];
    speechSynthesis.speak = (utterance) => said.push(utterance);
    speechSynthesis.cancel = () => said.splice(0);
"""


@pytest.fixture
async def speaking(page):
    await page.add_init_script(SPEECH)
    return page


async def test_dictation_adds_to_the_draft_and_never_overwrites_typing(embed, speaking):
    widget = await embed(look=VOICE, on=speaking, data={"language": "en-GB"})
    await widget.box.fill("Hello,")
    await widget.press("Dictate")
    assert await speaking.evaluate("ear.lang") == "en-GB"
    await speaking.evaluate("ear.hear('two'); ear.hear('tulips please')")
    await expect(widget.box).to_have_value("Hello, tulips please")
    await expect(widget.button("Dictate")).to_have_attribute("aria-pressed", "true")
    assert await widget.violations() == []
    await widget.box.fill("Roses")
    await speaking.evaluate("ear.hear('tulips please now')")
    await expect(widget.button("Dictate")).to_have_attribute("aria-pressed", "false")
    await expect(widget.box).to_have_value("Roses")

    await widget.press("Dictate")
    await speaking.evaluate("ear.onerror({ error: 'not-allowed' })")
    await expect(widget.panel).to_contain_text("The microphone is not available.")
    await widget.press("Dictate")
    await widget.press("Close chat")
    assert await speaking.evaluate("ear.aborted")


async def test_a_reply_is_read_whole_without_its_markers(embed, speaking, model):
    model.script = says("Water them **daily**. " * 30)
    widget = await embed(look=VOICE, on=speaking)
    await widget.ask("roses", "daily")
    await widget.press("Read aloud")
    pieces = await speaking.evaluate("said.map(({ text }) => text)")
    assert "".join(pieces) == ("Water them daily. " * 30).strip()
    assert max(map(len, pieces)) < 200
    assert await widget.violations() == []
    await speaking.evaluate("said.at(-1).onend()")
    await expect(widget.button("Read aloud")).to_have_attribute("aria-pressed", "false")
    await widget.press("Read aloud")
    await widget.press("Close chat")
    assert await speaking.evaluate("said.length") == 0


async def test_no_button_is_offered_without_the_switch(embed, speaking):
    widget = await embed(on=speaking)
    await widget.ask("roses")
    await expect(widget.button("Dictate").or_(widget.button("Read aloud"))).to_have_count(0)


async def test_each_button_needs_its_api(embed, page):
    await page.add_init_script(
        "delete window.SpeechRecognition; delete window.webkitSpeechRecognition"
    )
    widget = await embed(look=VOICE, on=page)
    await widget.ask("roses")
    await expect(widget.button("Read aloud")).to_be_visible()
    await expect(widget.button("Dictate")).to_have_count(0)


async def test_reading_keeps_the_sense_of_what_is_drawn(embed, speaking, model):
    model.script = says("## Price\n\n~~$20~~ $10\n\n3. Pay\n4. Wait")
    widget = await embed(look=VOICE, on=speaking)
    await widget.ask("roses", "Wait")
    await widget.press("Read aloud")
    assert await speaking.evaluate("said[0].text") == "Price. $10. 3. Pay. 4. Wait."
    await widget.press("Dictate")
    assert await speaking.evaluate("said.length") == 0


async def test_dictation_goes_in_at_the_caret_and_ends_under_the_list(embed, speaking):
    widget = await embed(look=VOICE | {"allowConversations": True}, on=speaking)
    await widget.box.fill("Two roses")
    await widget.box.evaluate("box => box.setSelectionRange(4, 4)")
    await widget.press("Dictate")
    await speaking.evaluate("ear.hear('red')")
    await expect(widget.box).to_have_value("Two red roses")
    await widget.press("Conversations")
    assert await speaking.evaluate("ear.aborted")
