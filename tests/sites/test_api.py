import pytest

from chatweb.jobs.testing import run_due
from tests.api.conftest import api, key  # noqa: F401
from tests.support.waiting import eventually

from .website import page


@pytest.fixture
def call(api, collection):  # noqa: F811
    return lambda method, path, *more: api(method, f"collections/{collection.pk}/{path}", *more)


def test_from_import_to_deletion(call, shop):
    site = call("POST", "sites", {"url": shop.url, "maxPages": 3})["data"]["id"]
    assert call("POST", "sites", {"url": f"{shop.url}/#top"})["data"] == {"id": site}
    row = {"id": site, "url": f"{shop.url}/", "status": "reading", "pages": 0, "note": ""}
    assert call("GET", "sites")["data"] == [row]
    run_due(ahead=200)
    [row] = call("GET", "sites")["data"]
    assert (row["status"], row["pages"], shop.asked.count("/")) == ("ready", 3, 1)
    assert call("GET", "documents")["data"][0]["url"] == f"{shop.url}/delivery"
    call("POST", f"sites/{site}/refresh")
    assert call("GET", "sites")["data"][0]["status"] == "reading"
    call("DELETE", f"sites/{site}")
    assert call("GET", "sites")["data"] == call("GET", "documents")["data"] == []
    call("POST", f"sites/{site}/refresh", None, 404)


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({}, "url"),
        ({"url": "ftp://127.0.0.1/"}, "url"),
        ({"url": "two words"}, "url"),
        ({"url": "http://me:secret@127.0.0.1/"}, "url"),
        ({"url": "http://127.0.0.1:99999/"}, "url"),
        ({"url": "http://127.0.0.1/", "maxPages": 0}, "maxPages"),
    ],
)
def test_bad_input_is_named(call, body, field):
    assert call("POST", "sites", body, 400)["details"].keys() == {field}


async def test_a_real_server_imports_a_site(stack, shop):
    first, second = stack
    shop.pages["/care"] = page("Care", "Mist it daily.")
    path = f"collections/{(await first.api('POST', 'collections', {'name': 'Shop'}))['id']}"
    site = (await first.api("POST", f"{path}/sites", {"url": shop.url}))["id"]

    async def settled():
        [row] = await second.api("GET", f"{path}/sites")
        return row["status"] != "reading" and (row["status"], row["pages"])

    assert await eventually(settled, 60) == ("ready", 4)
    del shop.pages["/returns"]
    await second.api("POST", f"{path}/sites/{site}/refresh")
    assert await eventually(settled, 60) == ("ready", 3)
    [found] = await second.api("POST", f"{path}/query", {"term": "mist it daily", "top": 1})
    assert found["text"] == "Mist it daily."
    await first.api("DELETE", f"{path}/sites/{site}")
    assert await first.api("GET", f"{path}/documents") == []


# A round is between writing its pages and writing the site when the owner deletes that.
DURING_A_ROUND = """
import threading, time
from django.db import connection
from chatweb.sites import frontier

site = Site.objects.create(collection=Collection.objects.create(name="Shop"), url="{url}/")
site.pages.create(url=site.url)
begun, change = threading.Event(), site.change
site.change = lambda **values: (begun.set(), time.sleep(0.5), change(**values))
job = threading.Thread(target=lambda: (frontier.restart(site), print("done"), connection.close()))
job.start()
begun.wait()
Site.objects.get(pk=site.pk).delete()
job.join()
print(Page.objects.filter(site=site.pk).count())
"""


async def test_a_website_can_be_deleted_while_a_round_writes(stack, web):
    assert await stack[0].shell(DURING_A_ROUND.format(url=web.url)) == "done\n0"
