import pytest

from chatweb.conversations.rules import markup


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("https://a.example/x y", "https://a.example/x%20y"),
        ("tel: +39 (02) 000", "tel:+3902000"),
        ("mailto://a@b.example?subject=Hi there", "mailto:a@b.example?subject=Hi%20there"),
        *(
            (bad, "")
            for bad in ("javascript:alert(1)", " JAVA\nSCRIPT:x", "data:text/html,x", "/admin/")
        ),
        *((bad, "") for bad in ("//a.example", "https://", "https://[", "tel:", "https://a\\@b")),
    ],
)
def test_links(given, expected):
    assert markup.link(given) == expected


def test_html_is_balanced_and_stripped():
    dirty = (
        '<p class="x" onclick="a()">Hi <a href="tel: 1 2" id=z>call</a><a href="/admin/">b<form><b>'
    )
    assert markup.html(dirty) == (
        '<p>Hi <a href="tel:12" rel="noopener noreferrer">call</a>'
        '<a rel="noopener noreferrer">b</a></p><a rel="noopener noreferrer"><b></b></a>'
    )


@pytest.mark.parametrize(
    ("page", "embed"),
    [
        (
            "https://youtu.be/aqz-KE-bpKQ?t=1",
            "https://www.youtube-nocookie.com/embed/aqz-KE-bpKQ?autoplay=1",
        ),
        ("https://vimeo.com/123", "https://player.vimeo.com/video/123?autoplay=1&dnt=1"),
        (
            "https://acme.wistia.com/medias/ab1",
            "https://fast.wistia.net/embed/iframe/ab1?autoPlay=true",
        ),
        ("https://drive.google.com/file/d/a-1/view", "https://drive.google.com/file/d/a-1/preview"),
        ("https://youtube.com.evil.example/watch?v=aqz-KE-bpKQ", ""),
    ],
)
def test_only_known_players_are_framed(page, embed):
    assert markup.player(page)[1] == embed
