import aiohttp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chatweb.knowledge.splitting import PASSAGE_CHARACTERS, split
from tests.support import documents

from .shop import best, shop

GUIDE = """# Plants
## Watering ferns
Water them twice a week.
## Crème brûlée orchid
It flowers in Tromsø.
## 日本の植物
桜は春に咲きます。
## Cacti
Unlike ferns, they need little water.
"""


@pytest.fixture
async def collection(stack):
    server = stack[0]
    made = (await server.api("POST", "collections", {"name": "Plants"}))["id"]
    body = {"name": "Plants", "text": GUIDE, "url": "https://plants.example/guide"}
    await server.api("POST", f"collections/{made}/documents", body)
    return made


async def titles(server, collection, term):
    found = await server.api("POST", f"collections/{collection}/query", {"term": term})
    return [passage["title"].removeprefix("Plants › ") for passage in found]


async def test_ranking_case_accents_and_scripts(stack, collection):
    for term, expected in {
        "How often should I water a FERN?": ["Watering ferns", "Cacti"],
        "creme BRULEE": ["Crème brûlée orchid"],
        "tromso": ["Crème brûlée orchid"],
        "桜は": ["日本の植物"],
        "What is the capital of France?": [],
        "a week on a cruise ship around Greenland": [],
        "the": [],
        "\" OR * NEAR( ' & | ! :* \\": [],
    }.items():
        assert await titles(stack[1], collection, term) == expected, term


async def test_documents_are_added_replaced_and_removed(stack, collection):
    server, route = stack[0], f"collections/{collection}/documents"
    other = (await server.api("POST", "collections", {"name": "Other"}))["id"]
    for text in ("Moss is soft.", "Lichen is hard."):
        form = aiohttp.FormData()
        form.add_field("file", documents.pdf(text), filename="notes.pdf")
        document = (await server.api("POST", route, data=form))["id"]
    assert [d["name"] for d in await server.api("GET", route)].count("notes.pdf") == 1
    assert await titles(server, collection, "moss") == []
    assert await titles(server, collection, "lichen") == ["notes.pdf › Page 1"]
    assert await titles(server, other, "lichen") == []
    await server.api("PUT", f"{route}/{document}", {"name": "Renamed", "text": "Algae."})
    assert await titles(server, collection, "algae") == ["Renamed"]
    await server.api("DELETE", f"{route}/{document}")
    assert await titles(server, collection, "algae") == []


async def test_the_knowledge_gateway_quotes_and_cites_or_says_so(stack, collection):
    visitor = await stack[0].chat("knowledge", {"knowledgeCollectionId": collection})
    await visitor.say("watering ferns")
    await visitor.say("quantum chromodynamics")
    quoted, nothing = visitor.texts("bot")
    assert (quoted, nothing[:15]) == ("Water them twice a week.", "I found nothing")
    [sources] = visitor.blocks("sources")
    assert sources["items"][0] == {
        "title": "Plants",
        "url": "https://plants.example/guide",
    }


async def test_a_model_gets_the_best_passages_and_shows_its_sources(stack, collection, model):
    visitor = await stack[0].chat(
        "openai", model.gateway_parameters() | {"knowledgeCollectionId": collection}
    )
    await visitor.say("cacti")
    assert "they need little water" in model.received[0]["messages"][0]["content"]
    assert [item["title"] for item in visitor.blocks("sources")[0]["items"]] == ["Plants"]


def test_a_hash_in_code_is_no_heading_and_a_long_table_keeps_its_header():
    rows = "".join(f"| row {number} | value |\n" for number in range(200))
    code, *tables = split(f"# A\n```\n# comment\n```\n\nB\n-\n| x | y |\n|---|---|\n{rows}")
    assert (code.headings, code.text) == (("A",), "```\n# comment\n```")
    assert {(t.headings, t.text[:19]) for t in tables} == {(("A", "B"), "| x | y |\n|---|---|")}
    assert sum(t.text.count("row") for t in tables) == 200


@given(
    st.lists(st.sampled_from(["word ", "word " * 400, "\n", "\n\n", "\n- word ", "\n> ", "\r\n"]))
)
def test_splitting_loses_no_word_and_bounds_each_passage(parts):
    source = "".join(parts) + "word"
    sections = list(split(source))
    assert sum(section.text.count("word") for section in sections) == source.count("word")
    assert all(len(section.text) <= PASSAGE_CHARACTERS for section in sections)


def test_a_heading_with_nothing_under_it_can_still_be_found():
    assert [section.text for section in split("# Top\n## Closed on Sundays\n## Prices\nLow")] == [
        "Closed on Sundays",
        "Low",
    ]


def test_wrapped_lines_are_joined_and_short_ones_are_not():
    line = "word " * 14 + "end"
    [section] = split(f"- {line}\n  more\n\nStreet 1\nOslo\n\n```\n{line}\ncode\n```")
    assert section.text == f"- {line} more\n\nStreet 1\nOslo\n\n```\n{line}\ncode\n```"


@pytest.mark.parametrize("start", ["# {}\n", "| {} |\n|---|\n", "```{}\n"])
def test_a_huge_heading_or_header_is_not_repeated_in_every_passage(start):
    source = start.format("word " * 20_000 + "last") + "| a row |\n" * 10_000 + "```"
    sections = list(split(source))
    assert sum(len(s.text) + sum(map(len, s.headings)) for s in sections) < 2 * len(source)
    assert any("last" in section.text for section in sections)


@pytest.mark.parametrize(
    ("written", "title"),
    [
        ("[Can I return it?](https://shop.example/returns)", "Can I return it?"),
        ("The method __init__", "The method __init__"),
        ("*args and more", "*args and more"),
        ("_Delivery_", "Delivery"),
    ],
)
def test_a_title_is_its_headings_plain_text(written, title):
    [section] = split(f"## {written}\nText.")
    assert section.headings == (title,)


async def test_headings_that_differ_by_a_sign_are_not_the_same(server):
    headings = ["What is C++?", "What is C#?", "Size 1.5", "Size 15"]
    made = await shop(server, "".join(f"## {h}\nAnswer {n}.\n" for n, h in enumerate(headings)))
    assert [await best(server, made, heading) for heading in headings] == headings
