import pytest
from hypothesis import given
from hypothesis import strategies as st

from chatweb.events.blocks import Buttons, Carousel, Text
from chatweb.sandbox.standins import indigo as standin
from chatweb.vendors.indigo.chunks import Assembler
from chatweb.vendors.indigo.generation import Generation, apply_edits, graphemes
from tests.support.scripted import Reply
from tests.support.waiting import eventually


def edits(*steps):
    return [{"command": command, "value": value} for command, value in steps]


@pytest.mark.parametrize(
    ("before", "steps", "after"),
    [
        ("<p>On its</p>", [("mov", 9), ("ins", " way")], "<p>On its way</p>"),
        (
            "<p>**Hi</p>",
            [("mov", 3), ("del", 2), ("ins", "<b>"), ("mov", 2), ("ins", "</b>")],
            "<p><b>Hi</b></p>",
        ),
        ("<p>👍🏽</p>", [("mov", 4), ("ins", "!")], "<p>👍🏽!</p>"),
        ("<p>**Hi</p>", [("mov", 3), ("del", "**")], "<p>Hi</p>"),
    ],
)
def test_the_delta_vectors(before, steps, after):
    assert "".join(apply_edits(graphemes(before), edits(*steps))) == after


@given(st.lists(st.text("ab<>👍🏽e\u0301", min_size=1), min_size=1, max_size=5))
def test_any_series_of_diffs_arrives_at_the_last_text(texts):
    generation, shown = Generation(), ""
    for text in texts:
        assert generation.advance({"deltas": standin._edits(shown, text)}).text == text
        shown = text


@pytest.mark.parametrize("bad", [None, edits(("mov", 99)), edits(("swap", 1)), edits(("mov", -1))])
def test_edits_that_make_no_sense_fall_back_to_the_raw_text_for_good(bad):
    generation = Generation()
    generation.advance({"chunk": "<One", "deltas": edits(("ins", "<p>One</p>"))})
    generation.advance({"chunk": " two", "deltas": bad})
    last = generation.advance({"chunk": " three", "deltas": edits(("ins", "x"))})
    assert (last.text, last.format) == ("<One two three", "markdown")


def test_a_generated_text_that_differs_is_a_new_block():
    assembler = Assembler()
    list(assembler.feed({"type": "generation.chunk", "data": {"generation_id": 1, "chunk": "One"}}))
    other = {"type": "text", "data": {"text": "Two", "is_generated": True}}
    assert list(assembler.feed(other)) == [Text("Two", "html", generated=True)]


@pytest.mark.parametrize(
    "image", ["https://a.example/i", {"src": "https://a.example/i"}, {"url": "https://a.example/i"}]
)
def test_card_images_and_a_carousel_that_never_ends(image):
    assembler = Assembler()
    list(assembler.feed({"type": "carousel.card.start", "card_index": 1, "data": {"image": image}}))
    [carousel] = assembler.release()
    assert carousel.cards[0].image == "https://a.example/i"


@pytest.mark.parametrize("framing", standin.FRAMINGS)
async def test_every_framing(bare, sandbox, framing):
    sandbox.indigo.framing = framing
    run = await bare("indigo", sandbox.indigo.gateway_parameters()).reply("carousel")
    assert [card.title for card in run.of(Carousel)[0].cards] == ["Locker", "Shop", "Home"]
    assert [b.label for b in run.of(Buttons)[-1].buttons] == ["Media", "Carousel", "Contact"]


async def test_a_stream_that_stays_open_and_a_token_with_its_prefix(bare, scripted):
    scripted.reply = Reply([{"type": "processing.end"}], then="stall")
    await bare(
        "indigo", {"baseAddress": scripted.address, "projectToken": "p", "apiKey": "pat-1"}
    ).reply()
    assert {(r["path"], r["headers"]["Authorization"]) for r in scripted.requests} == {
        ("/chat/p/send", "Bearer pat-1")
    }


async def test_a_conversation(stack, sandbox):
    here, there = stack
    indigo = sandbox.indigo
    indigo.pace = 0.06
    session = {"tag": "u", "profile": {"name": "Åse"}}
    first = await here.chat("indigo", indigo.gateway_parameters(), session)
    await first.sees("Hello Åse!")
    second = await there.visit(first.key)
    await second.say("two 👍🏽 words")
    assert (
        second.texts()[-1] == "<p>You said <b>two 👍🏽 words</b>, and this is generated live.</p>"
    )
    assert len(second.of_type("message.rewrite")) > 3
    await second.press("Contact")
    assert second.button("Call us")["url"] == "tel:+390200000000"
    assert second.button("Write to us")["url"] == "mailto:help@example.com"
    await here.session(first.client, tag="u", profile={}, variables={"plan": "gold"})
    await eventually(lambda: len(indigo.received) == 6)

    assert [body["data"] for body in indigo.received] == [
        {"type": "profile", "profile": {"name": "Åse"}},
        {"type": "payload", "payload": "init", "label": "START"},
        {"type": "profile", "profile": {"name": "Åse"}},
        {"type": "text", "text": "two 👍🏽 words"},
        {"type": "payload", "payload": "contact", "label": "Contact"},
        {"type": "profile", "profile": {"name": "", "plan": "gold"}},
    ]
    assert len({body["sender"] for body in indigo.received}) == 1
    assert (await here.visit(first.key)).messages == second.messages
