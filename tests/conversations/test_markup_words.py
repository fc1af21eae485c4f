"""Sanitising changes none of the words."""

from datetime import UTC, datetime

import pytest

from chatweb.conversations.rules import markup, plain
from chatweb.events.blocks import Text
from chatweb.events.messages import Message
from chatweb.vendors.loose import without_tags


def test_an_sms_link_is_kept():
    assert markup.link("SMS:+15551234567?body=Hi there") == "sms:+15551234567?body=Hi%20there"
    assert 'href="sms:123"' in markup.html('<a href="sms:123">Text us</a>')


def test_a_page_break_still_parts_two_words():
    assert markup.text("one\ftwo\vthree\0") == "one\ntwo\nthree"


def test_html_keeps_what_places_and_numbers_its_words():
    html = (
        '<dl><dt>Size</dt><dd>5</dd></dl><ol><li value="7">Seven</li></ol>'
        '<table><caption>Fees</caption><tbody><tr><td colspan="2">Free</td></tr></tbody></table>'
    )
    assert markup.html(html) == html


@pytest.mark.parametrize(
    ("html", "text"),
    [
        ("<table><tr><th>a</th><th>b</th></tr><tr><td>5</td><td>10</td></tr>", "a | b\n5 | 10"),
        ("<dl><dt>Size</dt><dd>5</dd></dl>then", "Size\n5\nthen"),
        ("one<p>two</p><p>three</p><pre>4</pre>5<hr>6", "one\ntwo\nthree\n4\n5\n6"),
        ("un<b>broken</b>", "unbroken"),
    ],
)
def test_html_without_its_tags_joins_no_words(html, text):
    assert without_tags(html) == text


@pytest.mark.parametrize(
    ("html", "text"),
    [
        ('<a href="https://a.example/?a&b">here</a>.', "here <https://a.example/?a&b>."),
        ('<img alt="<b> map" src="https://a.example/m">', "<b> map <https://a.example/m>"),
        ("10<sup>3</sup> &lt;li&gt;", "10^3 <li>"),
        ('<ol start="3"><li>a<ul><li>b</ul><li>c<li value="9">d', "3. a\n- b\n\n4. c\n9. d"),
        ('<ol start="x"><li><p>a</p></ol>', "1. a"),
    ],
)
def test_a_transcript_keeps_what_html_says_by_its_tags(html, text):
    message = Message("1", "bot", [Text(markup.html(html), "html")], datetime.now(UTC))
    written = plain.transcript("Chat", [message], {"assistant": "Bot"}, UTC)
    assert written.partition("Bot:\n")[2] == f"{text}\n"
