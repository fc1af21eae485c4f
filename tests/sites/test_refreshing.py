import pytest
from django.utils import timezone

from chatweb.jobs.models import Job
from chatweb.jobs.testing import run_due
from chatweb.knowledge.models import Document
from chatweb.sites import limits, models, rounds

from .website import Reply, page, redirect

# In a language that no list of phrases knows.
CLOSED = "<title>Huolto</title><p>Palaamme pian.</p>"


def test_the_schedule_reads_only_what_changed(shop, read, collection, texts):
    site = read()
    before = collection.documents.get(name="Home").updated_at
    shop.log.clear()
    shop.pages |= {"/care": page("Care", "Mist it.", ["/new"]), "/new": page("New")}
    del shop.pages["/returns"]
    assert run_due(ahead=23 * 3600) == 0
    Job.objects.update(due_at=timezone.now())
    run_due(ahead=200)
    assert texts().keys() == {"Home", "Delivery", "Care", "New"}
    assert texts()["Care"] == "# Care\n\nMist it."
    assert [path for path, status in shop.log if status == 200] == ["/care", "/new"]
    assert collection.documents.get(name="Home").updated_at == before
    assert (site.pages.get(fate="gone").url, Job.objects.count()) == (f"{shop.url}/returns", 1)


def test_a_moved_page_keeps_its_name(shop, read, collection):
    read()
    shop.pages |= {"/care": redirect("/tips"), "/tips": page("Care")}
    assert read().page_count() == 4
    assert collection.documents.get(name="Care").url == f"{shop.url}/tips"


def test_a_redesign_replaces_everything(shop, read, texts):
    read()
    shop.pages = {"/": page("Start", links=["/a"]), "/a": page("A")}
    assert (read().status, texts().keys()) == ("ready", {"Start", "A"})


@pytest.mark.parametrize(
    "outage",
    [
        lambda path: Reply(status=503),
        lambda path: Reply(status=503, headers={"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}),
        lambda path: Reply(status=404),
        lambda path: Reply(status=403),
        lambda path: "<title>Just a moment...</title>",
        lambda path: CLOSED,
        lambda path: CLOSED if path == "/" else Reply(status=404),
        lambda path: CLOSED if path == "/closed" else redirect("/closed", 302),
        lambda path: '<div id="root"></div><script src="a.js"></script>',
        lambda path: "",
    ],
)
def test_an_outage_loses_nothing(shop, read, texts, outage):
    read()
    before, pages = texts(), shop.pages
    shop.pages, shop.otherwise = {}, outage
    site = read()
    assert (site.status, texts()) == ("failed", before)
    assert site.note.endswith("The pages already read are kept.")
    assert site.due_at
    shop.pages, shop.otherwise = pages, lambda path: Reply(status=404)
    assert (read().status, texts()) == ("ready", before)


def test_a_server_that_is_off_loses_nothing(shop, read):
    read()
    shop.close()
    site = read()
    assert (site.status, site.page_count()) == ("failed", 4)
    assert "Could not connect" in site.note


def test_an_outage_in_the_middle_ends_the_round(web, read, monkeypatch):
    monkeypatch.setattr(limits, "FAILURES_IN_A_ROW", 2)
    home = [page("Home", links=[f"/{n}" for n in range(9)])]
    web.pages = {"/robots.txt": "", "/": lambda _: home.pop() if home else Reply(status=502)}
    web.otherwise = lambda path: Reply(status=502)
    assert (read().status, "/5" in web.asked) == ("failed", False)


@pytest.mark.parametrize("trouble", [Reply(status=500), CLOSED, redirect("/closed", 302)])
def test_pages_in_trouble_keep_their_text_for_a_while(shop, read, texts, trouble):
    read()
    before = texts()
    shop.pages |= {"/care": trouble, "/returns": trouble, "/closed": CLOSED}
    site = read()
    assert (site.status, texts()) == ("ready", before)
    site.pages.exclude(failing_since=None).update(failing_since=timezone.now() - limits.PATIENCE)
    read()
    assert texts().keys() == {"Home", "Delivery"}


@pytest.mark.parametrize("status", [301, 302])
@pytest.mark.parametrize("end", [Reply(status=503), "<title>Down for maintenance</title>"])
def test_a_redirect_to_a_page_that_is_down_loses_nothing(shop, read, texts, status, end):
    read()
    before, pages = texts(), shop.pages
    shop.pages = pages | {
        "/care": redirect("/closed", status),
        "/closed": redirect("/closed/"),
        "/closed/": end,
    }
    site = read()
    assert (texts(), site.pages.get(url=f"{shop.url}/care").fate) == (before, "failed")
    site.pages.exclude(failing_since=None).update(failing_since=timezone.now() - limits.PATIENCE)
    read()
    assert "Care" not in texts()


def test_redirects_in_a_ring_lose_nothing(shop, read, texts):
    read()
    before = texts()
    shop.pages |= {"/care": redirect("/a", 302), "/a": redirect("/care", 302)}
    assert (read().status, texts()) == ("ready", before)


def test_what_the_owner_edited_is_theirs(shop, read, collection, texts):
    read()
    collection.put("Care", text="My own words")
    collection.documents.get(name="Returns").delete()
    shop.pages["/care"] = page("Care", "Mist it.")
    site = read()
    assert (texts()["Care"], "Returns" in texts()) == ("My own words", True)
    assert site.pages.get(fate="edited").url == f"{shop.url}/care"
    site.delete()
    assert texts() == {"Care": "My own words"}


def test_a_refresh_during_a_round_is_not_lost(shop, collection, texts):
    shop.pages["/care"] = Reply(status=429, headers={"Retry-After": "100"})
    site = rounds.add(collection, f"{shop.url}/")
    run_due()
    shop.pages |= {"/care": page("Care"), "/delivery": page("Delivery", "Now free.")}
    rounds.refresh(site)
    run_due(ahead=200)
    assert "Now free." in texts()["Delivery"]


def meanwhile(monkeypatch, owner, name, action):
    """Runs `action` once, straight after the first call of `owner.name`."""
    real = getattr(owner, name)

    def overtaken(*args):
        monkeypatch.setattr(owner, name, real)
        result = real(*args)
        action()
        return result

    monkeypatch.setattr(owner, name, overtaken)


@pytest.mark.parametrize("edit", [{"text": "My own words"}, {"name": "Mine"}])
def test_an_edit_while_the_page_is_stored_wins(shop, read, collection, monkeypatch, edit):
    read()
    care = collection.documents.get(name="Care")
    vars(care).update(edit)
    shop.pages["/care"] = page("Care", "Mist it.")
    meanwhile(monkeypatch, Document, "_split", care.save)
    assert read().pages.get(fate="edited").url == f"{shop.url}/care"
    assert collection.documents.filter(pk=care.pk, **edit).exists()
    assert not collection.passages.filter(text="Mist it.").exists()


def test_a_name_taken_while_the_page_is_stored(shop, read, collection, texts, monkeypatch):
    meanwhile(monkeypatch, Document, "_split", lambda: collection.put("Home", text="Mine"))
    assert (read().page_count(), texts()["Home"]) == (4, "Mine")


def test_an_edit_while_the_site_is_deleted_is_kept(shop, read, collection, texts, monkeypatch):
    site = read()
    meanwhile(monkeypatch, models, "is_as_written", lambda: collection.put("Care", text="Mine"))
    site.delete()
    assert texts() == {"Care": "Mine"}
