"""Sanitising changes none of the words."""

from chatweb.conversations.rules import markup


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
