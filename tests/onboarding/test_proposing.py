import pytest
from django.core.exceptions import ValidationError

from chatweb.clients.models.client import DEFAULT_COLOR
from chatweb.clients.palette import WHITE, contrast
from chatweb.onboarding import proposing
from chatweb.sites import brand
from chatweb.sites.models import first_address
from tests.sites.website import Reply, redirect

PICTURE = Reply(b"picture", headers={"Content-Type": "image/png"})


def test_the_look_comes_from_the_page_its_styles_and_a_logo_that_exists(web):
    web.pages = {
        "/": redirect("/de/"),
        "/de/": """<html lang="de-AT"><title>Startseite - Farnladen</title>
            <meta name="theme-color" content="#ffffff"><link rel="stylesheet" href="s.css">
            <link rel="icon" href="/small.png"><link rel="icon" sizes="512x512" href="/gone.png">
            <link rel="apple-touch-icon" href="touch.png"><link rel="icon" href="data:,">""",
        "/de/s.css": "a{color:#c00}b{color:#c00}:root{--color-primary:#1b6e3c}",
        "/de/touch.png": PICTURE,
        "/small.png": PICTURE,
    }
    found = proposing.propose(f"{web.url}/")
    assert (found.name, found.language_code, found.primary_color) == ("Farnladen", "de", "#1b6e3c")
    assert found.logo_image_url == f"{web.url}/de/touch.png"
    assert found.allowed_frame_origins == [web.url]


def test_a_page_that_says_nothing_gets_the_usual_look(web):
    web.pages["/"] = "<p>Hello"
    found = proposing.propose(f"{web.url}/")
    assert (found.name, found.logo_image_url, found.primary_color) == (
        "127.0.0.1",
        "",
        DEFAULT_COLOR,
    )


def test_a_pale_colour_is_darkened_until_it_stands_out(web):
    web.pages["/"] = '<meta name="theme-color" content="#ffe14d">'
    red, green, blue = bytes.fromhex(proposing.propose(f"{web.url}/").primary_color[1:])
    assert red > green > blue
    assert contrast((red, green, blue), WHITE) >= 3


def test_the_name_is_the_part_of_the_title_that_the_address_has():
    page = b"""<html lang="en"><title>Plants | Fern &amp; Moss</title>
        <link rel="alternate" hreflang="en" href="/"><link rel="alternate" hreflang="fr" href="/fr">"""
    found = brand.read(page, "https://fern-moss.example/", "")
    assert (found.name, found.language) == ("Fern & Moss", "")


@pytest.mark.parametrize("typed", ["shop.example", " WWW.Shop.example/help/ "])
def test_a_bare_address_allows_the_site_with_and_without_www(typed):
    allowed = proposing.origins(first_address(typed))
    assert allowed == ["https://shop.example", "https://www.shop.example"]


def test_a_site_that_cannot_be_read_says_why(web, settings):
    def problem():
        with pytest.raises(ValidationError) as raised:
            proposing.propose(f"{web.url}/")
        return raised.value.message

    web.pages["/"] = Reply(status=403)
    assert "HTTP 403" in problem()
    web.pages["/"] = redirect("/")
    assert "too often" in problem()
    web.pages["/"] = redirect(f"http://localhost:{web.server_port}/shop/?from=old")
    assert f"leads to http://localhost:{web.server_port}/shop/. If" in problem()
    settings.CHATWEB_PRIVATE_HOSTS = []
    web.log.clear()
    assert "CHATWEB_PRIVATE_HOSTS" in problem()
    assert web.asked == []


def test_a_name_that_is_stated_twice_is_taken_once():
    stated = b'<meta property="og:site_name" content="Fern Shop">'
    assert brand.read(stated * 2, "https://shop.example/", "").name == "Fern Shop"
