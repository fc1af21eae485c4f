import json

import pytest
from markdown_it import MarkdownIt

from chatweb.sites import html, titles
from chatweb.sites.shapes import Reading

URL = "https://shop.example/help/faq"
Q, A = "How much is delivery?", "It costs 4.90."
DECLARED = json.dumps(
    {"@graph": [{"mainEntity": [{"name": Q, "acceptedAnswer": {"text": f"<p>{A}</p>"}}]}]}
)
LD = f'<script type="application/ld+json">{DECLARED}</script>'


def read(source):
    return html.read(source.encode(), URL, "")


def text(body):
    return read(f"<body><main><h1>Help</h1>{body}</main>").text


@pytest.mark.parametrize(
    "body",
    [
        f"<details><summary>{Q}<span>+</span></summary>{A}</details>",
        f"<details><summary><h2>{Q}</h2></summary><p>{A}</p></details>",
        f"<dl><dt>{Q}</dt><dd>{A}</dd></dl>",
        f'<button aria-controls="a">{Q}</button><div id="a" hidden>{A}</div>',
        f'<ul><li><h2><button aria-controls="a">{Q}<i aria-hidden="true">add</i></button></h2>'
        f'<div id="a" aria-hidden="true">{A}</div></li></ul>',
        f'<a data-toggle="collapse" href="#a">{Q}</a><div id="a" class="collapse">{A}</div>',
        f'<div class="faq__question">{Q}</div><div style="display: none">{A}</div>',
        f'<div class="question"><b class="faq-title">{Q}</b><p>{A}</p></div>',
        f"<button>{Q}</button><div>{A}</div>",
        f"<p><strong>{Q}</strong></p><p>{A}</p>",
        f"<p><strong>{Q}</strong><br>{A}</p>",
        f'<div itemtype="https://schema.org/Question"><span itemprop="name">{Q}</span><p>{A}</p></div>',
        f'<h2><a class="toc-backref" role="doc-backlink" href="#id1">{Q}</a></h2><p>{A}</p>',
        LD,
        f"{LD}<div><span>{Q}</span></div><div>{A}</div>",
        f'{LD}<button aria-controls="a">{Q}</button><div id="a"></div>',
    ],
)
def test_a_question_becomes_a_heading(body):
    assert text(body) == f"## {Q}\n\n{A}"


def test_questions_stand_under_their_section_and_tabs_over_their_panels():
    tabs = '<button aria-controls="a">Care</button><button aria-controls="b">Size</button>'
    panels = '<div id="a">Water it.</div><div id="b" hidden>40 cm</div>'
    assert text(f"<h2>Fern</h2>{tabs}{panels}") == (
        "## Fern\n\n### Care\n\nWater it.\n\n### Size\n\n40 cm"
    )


@pytest.mark.parametrize(
    "clutter",
    [
        '<header><a href="/">Shop</a> Free delivery</header>',
        '<div role="navigation"><h3>Next topic</h3></div>',
        '<div class="navheader"><table><tr><th>Chapter 2</th><td><a href="a">Prev</a></table></div>',
        '<div class="toc"><p>Contents</p><dl><dt><a href="#a">How much is it, then?</a></dl></div>',
        '<div><a href="a">One</a> | <a href="b">Two</a> | <a href="c">Three</a></div>',
        '<div id="cookieBanner"><h2>We value your privacy</h2><button>OK</button></div>',
        '<div class="cookies">We use cookies. <button>Accept</button></div>',
        "<form><label>Email</label><input><button>Join</button></form><p hidden>Thank you!</p>",
        '<div id="footer">Copyright</div>',
    ],
)
def test_clutter_is_left_out(clutter):
    source = f'<body class="modal"><div class="sidebar"><h1>Help</h1><p>{A}</p></div>{clutter}'
    assert read(source).text == A


def test_what_only_sounds_like_clutter_stays():
    body = '<ul class="menu"><li>Soup 4.50</ul><div class="cookie">Oat cookie <a href="/o">Buy</a></div>'
    assert text(body) == "- Soup 4.50\n\nOat cookie [Buy](https://shop.example/o)"


def test_tables_code_and_links_keep_their_meaning():
    body = """<table><tr><th>Zone<th>Size<th>Price<tr><td rowspan=2>UK<td>S|M<td>4<sup>1</sup>
        <tr><td><td>6</table><pre class="language-sh"># ```\na_b *</pre>
        <p># 1 is &lt;b&gt; <a href="../a b(1)">max_size</a> <a href="javascript:x()">here</a></p>"""
    assert text(body) == (
        "| Zone | Size | Price |\n| --- | --- | --- |\n| UK | S\\|M | 4^1 |\n| UK |  | 6 |\n\n"
        "````sh\n# ```\na_b *\n````\n\n"
        "\\# 1 is \\<b> [max_size](https://shop.example/a%20b%281%29) here"
    )


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ('Buy now!<a href="/x">here</a>', 'Buy now! <a href="https://shop.example/x">here</a>'),
        ('<a href="/x">a] b</a>', '<a href="https://shop.example/x">a] b</a>'),
        *(
            (same, same)
            for same in ("Type &amp;lt; or &amp;#60;", r"C:\*.txt on \\server", "~~a~~ R&amp;D")
        ),
    ],
)
def test_text_stays_text(source, shown):
    markdown = MarkdownIt().enable("strikethrough")
    assert markdown.renderInline(text(f"<p>{source}</p>")) == shown


def test_a_products_tabs_and_labels():
    tabs = "".join(f'<li aria-controls="{n}"><a href="#{n}">Tab {n}</a>' for n in "abc")
    panels = "".join(
        f'<div id="{n}" hidden><span>Size</span><span>4{n}</span></div>' for n in "abc"
    )
    assert text(f"<ul>{tabs}</ul>{panels}") == "\n\n".join(
        f"## Tab {n}\n\nSize 4{n}" for n in "abc"
    )


def test_an_index_is_followed_and_not_kept():
    reading = read("<main>" + "".join(f'<p><a href="/{n}">Entry {n}</a></p>' for n in range(40)))
    assert (reading.text, len(reading.links)) == ("", 40)


@pytest.mark.parametrize(
    ("data", "charset"),
    [
        ("<p>Привет".encode("cp1251"), "windows-1251"),
        ('<meta charset="koi8-r"><p>Привет'.encode("koi8-r"), ""),
        ("<p>Привет".encode(), "iso-8859-1"),
        ("<p>Привет".encode("utf-16"), "utf-8"),
        ("<p>Привет".encode(), "nonsense"),
    ],
)
def test_encodings(data, charset):
    assert html.read(data, URL, charset).text == "Привет"


@pytest.mark.parametrize(
    ("source", "looks"),
    [
        ('<div id="root"></div><script src="app.js"></script>', "scripted"),
        ("<p>Loading…</p><script>go()</script>", "scripted"),
        ("<p>Open 9 to 5</p><script>count()</script>", "fine"),
        ("<title>Just a moment...</title><script>check()</script>", "closed"),
        ("<h1>Down for maintenance</h1>", "closed"),
        ("<h1>Fern maintenance</h1><p>Water it.</p>", "fine"),
        ("<h1>Page not found</h1><p>Sorry.</p>", "missing"),
    ],
)
def test_pages_that_are_not_what_was_asked_for(source, looks):
    assert read(source).looks == looks


@pytest.mark.parametrize(
    ("title", "heading", "others", "expected"),
    [
        ("Delivery | Fern Shop", "", [], "Delivery"),
        ("Fern Shop: all green | Delivery", "", ["Fern Shop: all green"], "Delivery"),
        ("Boston fern - 12 cm - Fern Shop", "", ["Home - Fern Shop"], "Boston fern - 12 cm"),
        ("json — A decoder — Python 3", "json — A decoder", ["Docs"], "json — A decoder"),
        ("Fern Shop", "Returns", ["Fern Shop"], "Returns"),
        ("Returns | Fern Shop", "Fern Shop", ["Fern Shop"], "Returns"),
        ("Fern Shop - Plants by post", "Welcome", [], "Fern Shop"),
        ("", "", ["Fern Shop"], "Faq"),
    ],
)
def test_titles(title, heading, others, expected):
    assert titles.title(Reading(title=title, heading=heading), URL, others) == expected


@pytest.mark.parametrize("tag", ["main", "article", "section", "details", "shop-page", "div"])
@pytest.mark.parametrize(
    "frame",
    [
        "<!doctype html><title>Help</title>{}",
        "<html><head><title>Help</title>{}</html>",
        "<head><title>Help</title>{}</head><body><p>Ask us.",
    ],
)
def test_the_text_needs_no_body_tag(frame, tag):
    found = read(frame.format(f"<{tag}><p>{A}</p></{tag}>"))
    assert (found.title, found.text.partition("\n")[0]) == ("Help", A)
