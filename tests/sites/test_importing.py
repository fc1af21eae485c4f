import gzip
import socket

import pytest
from django.db.models import F

from chatweb.jobs.models import Job
from chatweb.jobs.testing import run_due
from chatweb.knowledge.models import Document
from chatweb.sites import addresses, limits, rounds
from chatweb.sites.models import Page
from chatweb.sites.reader import reader
from tests.support import documents

from .website import Reply, Website, page, redirect, sitemap


def fates(site):
    return {addresses.path(url): fate for url, fate in site.pages.values_list("url", "fate")}


@pytest.fixture
def other():
    website = Website()
    yield website
    website.close()


def test_pages_become_documents_beside_the_owners(shop, read, collection, texts):
    collection.put("Returns", text="My own words")
    shop.pages["/care"] = page("Care", 'See <a href="files/price_list.pdf">prices</a>.')
    shop.pages["/files/price_list.pdf"] = Reply(documents.pdf(), 200, {"Content-Type": "x/y"})
    site = read()
    assert (site.status, site.page_count(), site.note) == ("ready", 5, "")
    stored = texts()
    assert stored["Care"] == f"# Care\n\nSee [prices]({shop.url}/files/price_list.pdf)."
    assert stored["Returns"] == "My own words"
    assert stored["Returns (2)"] == "# Returns (2)\n\nAll about Returns."
    assert "Ferns like shade." in stored["Price list"]
    assert collection.documents.get(name="Delivery").url == f"{shop.url}/delivery"
    assert len(shop.asked) == len(set(shop.asked))


def test_sitemaps_and_robots(web, other, read, texts):
    listed = [f"{web.url}/{name}" for name in ("lone", "private/a", "meta", "header", "theirs")]
    web.pages = {
        "/robots.txt": f"User-agent: *\nDisallow: /private\nSitemap: {web.url}/index.xml",
        "/index.xml": sitemap([f"{web.url}/a.xml.gz", f"{other.url}/b.xml"], "sitemap"),
        "/a.xml.gz": gzip.compress(sitemap([*listed, f"{other.url}/"]).encode()),
        "/": page("Home", '<a rel="nofollow" href="/no">No</a>'),
        "/lone": page("Lone", links=["/no"], head='<meta name="ROBOTS" content="nofollow">'),
        "/meta": page("Meta", links=["/behind"], head='<meta name="robots" content="noindex">'),
        "/behind": page("Behind"),
        "/header": Reply(page("Header"), 200, {"X-Robots-Tag": "noindex, noarchive"}),
        "/theirs": Reply(page("Theirs"), 200, {"X-Robots-Tag": "googlebot: noindex"}),
    }
    assert fates(read())["/private/a"] == "excluded"
    assert texts().keys() == {"Home", "Lone", "Behind", "Theirs"}
    assert ({"/no", "/private/a"} & set(web.asked), other.asked) == (set(), [])


def test_it_stays_under_its_path_also_when_redirected(web, other, read, texts):
    links = ["a", "old", "away", "up", "loop", "/helpless", "/", other.url]
    web.pages = {
        "/help": redirect("/help/"),
        "/help/": page("Help", links=links),
        "/help/a": page("A"),
        "/help/old": redirect("new"),
        "/help/new": page("New"),
        "/help/away": redirect(f"{other.url}/help/"),
        "/help/up": redirect("/"),
        "/help/loop": redirect("/help/loop"),
    }
    assert fates(read("/help"))["/help/loop"] == "failed"
    assert texts().keys() == {"Help", "A", "New"}
    assert ({"/", "/helpless"} & set(web.asked), other.asked) == (set(), [])


def test_the_first_address_may_lead_to_its_twin(web, other, read, collection, monkeypatch):
    web.otherwise = lambda path: redirect(other.url + path)
    other.pages = {"/": page("Home", links=[f"{web.url}/a"]), "/a": page("A")}
    assert "outside this site" in read().note
    monkeypatch.setattr(addresses, "are_twins", lambda one, other: True)
    assert read().status == "ready"
    assert {d.url for d in collection.documents.all()} == {f"{other.url}/", f"{other.url}/a"}


@pytest.mark.parametrize(
    ("link", "expected"),
    [
        ("http://WWW.shop.example:80/help/a#b", "https://shop.example/help/a"),
        ("https://shop.example/help/ä?b=2&utm_x=1&a=1", "https://shop.example/help/%C3%A4?a=1&b=2"),
        ("https://shop.example/help/../admin", None),
        ("https://shop.example:8443/help/", None),
        ("https://blog.shop.example/help/", None),
        ("https://me:secret@shop.example/help/", None),
        ("https://[/", None),
    ],
)
def test_addresses(link, expected):
    assert addresses.within(link, "https://shop.example/help/index.html") == expected


def test_each_text_is_stored_once(web, read, collection):
    def canonical(to):
        return f'<link rel="canonical" href="{to}">'

    links = ["/index.html", "/fern?colour=red", "/fern?utm_source=x", "/wrong", "/a", "/b"]
    web.pages = {
        "/": page("Home", links=links),
        "/index.html": page("Home"),
        "/fern?colour=red": page("Red fern", head=canonical("/fern")),
        "/fern": page("Fern"),
        "/wrong": page("Wrong", head=canonical("/")),
        "/a": page("A", head=canonical("/b")),
        "/b": page("B", head=canonical("/a")),
    }
    read()
    before = dict(collection.documents.values_list("url", "pk"))
    assert sorted(map(addresses.path, before)) == ["/", "/b", "/fern", "/wrong"]
    read()
    assert dict(collection.documents.values_list("url", "pk")) == before


def test_traps_end(web, read):
    web.pages = {"/": page("Home", links=["/day/1", "/x/", "/cart", "/logo.png", "/hop/1"])}

    def endless(path):
        if path.startswith("/x/"):
            return page(path, links=["x/"])
        kind, _, number = path.rpartition("/")
        if not number.isdigit():
            return Reply(status=404)
        following = f"{kind}/{int(number) + 1}"
        return redirect(following) if kind == "/hop" else page(path, links=[following])

    web.otherwise = endless
    assert read().page_count() == 1 + limits.MAX_DEPTH + 2
    assert not {"/cart", "/logo.png", "/hop/7"} & set(web.asked)


def test_limits_are_named(shop, read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_HTML_BYTES", 2**10)
    shop.pages["/delivery"] = page("Delivery", "long " * 1000)
    site = read(max_pages=2)
    assert (site.page_count(), site.note) == (2, "The page limit of 2 was reached.")
    assert "It is over" in site.pages.get(url__endswith="/delivery").detail
    assert "/care" not in shop.asked
    assert read(max_pages=3).page_count() == 3
    assert read(max_pages=1).page_count() == 1


@pytest.mark.parametrize(
    ("pages", "cause"),
    [
        ({}, "HTTP 404"),
        ({"/": '<div id="app"></div><script src="a.js"></script>'}, "needs JavaScript"),
        ({"/robots.txt": "User-agent: chatweb\nDisallow: /"}, "robots.txt forbids"),
        ({"/robots.txt": Reply(status=500), "/": page("Home")}, "HTTP 500"),
        ({"/": redirect("/a"), "/a": redirect("/")}, "without end"),
        ({"/": Reply(b"\x89PNG", 200, {"Content-Type": "image/png"})}, "neither HTML nor a PDF"),
    ],
)
def test_a_failure_names_its_cause(web, read, pages, cause):
    web.pages = pages
    site = read()
    assert (site.status, site.page_count()) == ("failed", 0)
    assert cause in site.note


def test_a_private_address_is_refused(shop, read, settings):
    settings.CHATWEB_PRIVATE_HOSTS = []
    assert "CHATWEB_PRIVATE_HOSTS" in read().note
    assert shop.asked == []


@pytest.mark.parametrize(
    ("path", "reply"),
    [
        ("/robots.txt", "User-agent: *\nCrawl-delay: 100"),
        ("/", Reply(status=429, headers={"Retry-After": "100"})),
    ],
)
def test_it_waits_as_long_as_it_is_asked(shop, collection, path, reply):
    replies = [reply]
    usual = shop.pages.get(path)
    shop.pages[path] = lambda _: replies.pop() if replies else usual
    site = rounds.add(collection, f"{shop.url}/")
    run_due(ahead=50)
    assert shop.asked[-1] == path
    assert Job.objects.filter(due_at__gt=F("created_at"), lease="").count() == 1
    run_due(ahead=200)
    assert site.page_count() == 4


def test_a_kill_just_after_a_document_is_saved_repeats_nothing(shop, read, texts, monkeypatch):
    save = Document.save

    def dying(document):
        save(document)
        if document.name == "Returns":
            monkeypatch.setattr(Document, "save", save)
            raise RuntimeError

    monkeypatch.setattr(Document, "save", dying)
    assert read().status == "reading"
    assert read().status == "ready"
    assert texts().keys() == {"Home", "Delivery", "Returns", "Care"}
    assert len(shop.asked) == len(set(shop.asked))


def test_one_process_reads_all_pages_and_is_replaced_when_it_dies(shop, read):
    read()
    process = reader._process
    shop.pages["/care"] = page("Care", "New")
    read()
    assert reader._process is process
    process.kill()
    shop.pages["/care"] = page("Care", "Newer")
    assert fates(read())["/care"] == "read"


@pytest.mark.parametrize("whole", [False, True])
def test_deleting_stops_the_work(shop, collection, monkeypatch, whole):
    site = rounds.add(collection, f"{shop.url}/")
    own, save = collection.put("Own", text="Mine"), Document.save

    def deleted_meanwhile(document):
        if document.name == "Delivery":
            (collection if whole else site).delete()
        save(document)

    monkeypatch.setattr(Document, "save", deleted_meanwhile)
    run_due(ahead=200)
    assert list(Document._base_manager.all()) == ([] if whole else [own])
    assert (Page.objects.count(), Job.objects.count(), "/care" in shop.asked) == (0, 0, False)


def test_odd_characters_stop_no_import(web, read, texts):
    pair = r'{"name": "Why\u0000?", "acceptedAnswer": {"text": "Be\u0000cause \ud83d"}}'
    web.pages = {
        "/": page("Home", head=f'<script type="application/ld+json">{pair}</script>'),
        "/sitemap.xml": sitemap(["http://]::1[@#:::1"]),
    }
    assert read().status == "ready"
    assert texts()["Home"].endswith("## Why?\n\nBecause ?")


@pytest.mark.parametrize("listens", [True, False])
def test_https_for_a_site_without_it(shop, collection, read, listens):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = shop.server_port if listens else closed.getsockname()[1]
        site = rounds.add(collection, f"https://127.0.0.1:{port}/")
        run_due(ahead=200)
    site.refresh_from_db()
    assert site.status == "failed"
    assert "the address with http://" in site.note
    assert "SSL" not in site.note
    assert read().status == "ready"
